//! A crate's `spirv/` folder, which holds:
//!
//! - `NAME.spv` for each shader;
//! - `generated.glsl`, the build script's options, so that compiling needs no build script;
//! - `hashes.txt`, with a line for each shader: its name, a hash, and the files that it includes.
//!   The hash covers all of those, the options and the SPIR-V.

use std::path::{Path, PathBuf};
use std::{fs, io};

use xxhash_rust::xxh3::Xxh3;

use crate::options::{Oldest, Options};
use crate::sources::{self, Result, Shader, read_text};

pub const FOLDER: &str = "spirv";
pub const OPTIONS_FILE: &str = "generated.glsl";
pub const HASHES_FILE: &str = "hashes.txt";

/// The SPIR-V that a crate keeps under version control.
pub struct Committed {
    pub(crate) package: PathBuf,
}

impl Committed {
    /// `package` is the folder of the crate's `Cargo.toml`.
    pub fn of(package: &Path) -> Self {
        Self { package: package.to_owned() }
    }

    /// Whether the crate commits its SPIR-V, however old that is.
    pub fn exists(&self) -> bool {
        let options = read_text(&self.path(OPTIONS_FILE)).unwrap_or_default();
        // After a merge, conflict markers may come before the heading.
        options.contains("`./dev shaders`")
    }

    /// Checks by hash that the SPIR-V was made from the present sources and these options.
    pub fn check(&self, oldest: Oldest, generated: &str) -> Result<()> {
        self.load(&Options::new(oldest, generated)).map(drop)
    }

    pub(crate) fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.package.join(FOLDER).join(name)
    }

    pub(crate) fn stored_options(&self) -> Option<Options> {
        Options::from_text(&read_text(&self.path(OPTIONS_FILE)).ok()?)
    }

    pub(crate) fn store_options(&self, options: &Options) -> io::Result<()> {
        fs::create_dir_all(self.package.join(FOLDER))?;
        fs::write(self.path(OPTIONS_FILE), options.to_text())
    }

    /// Every shader of the crate. If one is out of date, the error is one line.
    pub(crate) fn load(&self, options: &Options) -> Result<Vec<Shader>> {
        if self.stored_options().is_none_or(|stored| stored.to_text() != options.to_text()) {
            return Err(out_of_date("build.rs").into());
        }
        let hashes = read_text(&self.path(HASHES_FILE)).unwrap_or_default();
        let mut shaders = Vec::new();
        for name in sources::shaders(&self.package)? {
            let shader = self.load_if_current(&name, &hashes, options);
            shaders.push(shader.ok_or_else(|| out_of_date(&format!("shaders/{name}")))?);
        }
        // A line is left over when a shader has been deleted.
        if hashes.lines().count() != shaders.len() {
            return Err(out_of_date("shaders/").into());
        }
        Ok(shaders)
    }

    fn load_if_current(&self, name: &str, hashes: &str, options: &Options) -> Option<Shader> {
        let line = hashes.lines().find(|line| line.split('\t').next() == Some(name))?;
        let shader = Shader {
            name: name.to_owned(),
            includes: line.split('\t').skip(2).map(str::to_owned).collect(),
            spirv: fs::read(self.path(sources::spirv_name(name))).ok()?,
        };
        (self.hash_line(&shader, options).ok()? == line).then_some(shader)
    }

    pub(crate) fn hash_line(&self, shader: &Shader, options: &Options) -> io::Result<String> {
        let mut hasher = Xxh3::new();
        let mut add = |bytes: &[u8]| {
            hasher.update(&(bytes.len() as u64).to_le_bytes());
            hasher.update(bytes);
        };
        add(options.to_text().as_bytes());
        add(&shader.spirv);
        for name in [&shader.name].into_iter().chain(&shader.includes) {
            add(sources::read_source(&self.package, name)?.as_bytes());
        }
        let mut columns = vec![shader.name.clone(), format!("{:016x}", hasher.digest())];
        columns.extend(shader.includes.iter().cloned());
        Ok(columns.join("\t"))
    }
}

fn out_of_date(source: &str) -> String {
    format!("the committed SPIR-V does not match {source}; run `./dev shaders`")
}
