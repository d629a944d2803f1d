//! Compiles a crate's shaders again, to replace its committed SPIR-V or to compare with it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::committed::{Committed, FOLDER, HASHES_FILE, OPTIONS_FILE};
use crate::compiler::compile;
use crate::sources::{self, Result, read_text};

/// A file of `spirv/` that is not what glslang makes now.
struct Difference {
    path: PathBuf,
    /// `None` if the file should not be there.
    contents: Option<Vec<u8>>,
}

impl Committed {
    /// Every crate in or under this folder that commits its SPIR-V.
    pub fn find_all(folder: &Path) -> io::Result<Vec<Self>> {
        let mut found = Vec::from_iter(Some(Self::of(folder)).filter(Self::exists));
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let name = entry.file_name();
            let is_source = name != "target" && !name.to_string_lossy().starts_with('.');
            if is_source && entry.file_type()?.is_dir() {
                found.extend(Self::find_all(&entry.path())?);
            }
        }
        Ok(found)
    }

    /// Compiles every shader, and lists the files that differ, are missing or are left over.
    pub fn outdated_files(&self) -> Result<Vec<PathBuf>> {
        Ok(self.differences()?.into_iter().map(|difference| difference.path).collect())
    }

    /// Puts [`Self::outdated_files`] right, and lists them. A GLSL error changes nothing.
    pub fn renew(&self) -> Result<Vec<PathBuf>> {
        let mut changed = Vec::new();
        for Difference { path, contents } in self.differences()? {
            match contents {
                Some(contents) => fs::write(&path, contents)?,
                None => fs::remove_file(&path)?,
            }
            changed.push(path);
        }
        Ok(changed)
    }

    fn differences(&self) -> Result<Vec<Difference>> {
        let options = self.stored_options().ok_or_else(|| {
            format!("{} is damaged; run `./dev shaders`", self.path(OPTIONS_FILE).display())
        })?;
        let mut compiled = BTreeMap::new();
        let mut hashes = String::new();
        for name in sources::shaders(&self.package)? {
            let shader = compile(&self.package, &name, &options)?;
            hashes += &self.hash_line(&shader, &options)?;
            hashes += "\n";
            let path = self.path(sources::spirv_name(&name));
            if compiled.insert(path.clone(), shader.spirv).is_some() {
                return Err(format!("two shaders make {}; rename {name}", path.display()).into());
            }
        }

        let mut differences = Vec::new();
        for path in sources::spirv_files_in(&self.package.join(FOLDER))? {
            if !compiled.contains_key(&path) {
                differences.push(Difference { path, contents: None });
            }
        }
        for (path, spirv) in compiled {
            if !fs::read(&path).is_ok_and(|stored| stored == spirv) {
                differences.push(Difference { path, contents: Some(spirv) });
            }
        }
        let path = self.path(HASHES_FILE);
        if !read_text(&path).is_ok_and(|stored| stored == hashes) {
            differences.push(Difference { path, contents: Some(hashes.into_bytes()) });
        }
        Ok(differences)
    }
}
