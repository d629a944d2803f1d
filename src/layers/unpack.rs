//! The layers that the command carries, and their copies on disk.

use std::cmp::Reverse;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use gpu::layer::Manifest;

use super::loader_path;
use super::manifests::{CAPTURE, EMULATION};
use super::private_folder::{self, about};

static LIBRARIES: [(&Manifest, &[u8]); 2] = [
    (CAPTURE, embed_layer::shared_library!(capture_layer)),
    (EMULATION, embed_layer::shared_library!(emulation_layer)),
];

/// How many builds of a layer are kept, since another clastrace may be about to load its own.
const BUILDS_KEPT: usize = 4;

pub fn library_name(layer: &Manifest) -> String {
    format!("{DLL_PREFIX}{}{DLL_SUFFIX}", layer.library)
}

pub fn manifest_name(layer: &Manifest) -> String {
    format!("{}.json", layer.library)
}

/// Gives a folder under `root` that holds this build of a layer, its manifest and nothing else. Each
/// layer has its own, since old loaders order layers by folder. Errors name their path.
pub fn unpack(layer: &Manifest, root: &Path) -> io::Result<PathBuf> {
    let carried = LIBRARIES.iter().find(|(it, _)| it.name == layer.name);
    let library = carried.map(|it| it.1).expect("both layers are carried");
    let root = loader_path::of(&private_folder::make(root)?)?;
    let name = format!("{}-{:016x}", layer.library, xxhash_rust::xxh3::xxh3_64(library));
    let folder = root.join(name);
    let library_path = folder.join(library_name(layer));
    let manifest = layer.to_json(&library_path.to_string_lossy());

    if !private_folder::is_private(&folder) {
        remove(&folder)?;
        private_folder::make(&folder)?;
        remove_builds(layer, &root, &folder, BUILDS_KEPT - 1);
    }
    let files = [(library_path, library), (folder.join(manifest_name(layer)), manifest.as_bytes())];
    for entry in fs::read_dir(&folder).map_err(about(&folder))? {
        let path = entry?.path();
        if !files.iter().any(|(ours, _)| *ours == path) {
            remove(&path)?;
        }
    }
    files.iter().try_for_each(|(path, contents)| put(path, contents, &root))?;
    Ok(folder)
}

/// Makes a file hold these contents. It is written in `staging` first, so it is never half there.
pub fn put(path: &Path, contents: &[u8], staging: &Path) -> io::Result<()> {
    if holds(path, contents) {
        return Ok(());
    }
    let mut file = tempfile::NamedTempFile::new_in(staging).map_err(about(staging))?;
    file.write_all(contents).map_err(about(path))?;
    // Windows does not replace a library that another clastrace has just unpacked and loaded.
    match file.into_temp_path().persist(path) {
        Err(failure) if !holds(path, contents) => Err(about(path)(failure.error)),
        _ => Ok(()),
    }
}

fn holds(path: &Path, contents: &[u8]) -> bool {
    let has_size = |it: fs::Metadata| it.is_file() && it.len() == contents.len() as u64;
    if !path.symlink_metadata().is_ok_and(has_size) || !private_folder::is_private(path) {
        return false;
    }
    let Ok(mut file) = File::open(path) else { return false };
    let mut buffer = vec![0; 1 << 16];
    contents.chunks(buffer.len()).all(|piece| {
        let read = &mut buffer[..piece.len()];
        file.read_exact(read).is_ok() && read == piece
    })
}

/// Removes a file, a link or a folder, and says whether it was there.
pub fn remove(path: &Path) -> io::Result<bool> {
    let removed = path.symlink_metadata().and_then(|it| match it.is_dir() {
        true => fs::remove_dir_all(path),
        false => fs::remove_file(path),
    });
    match removed {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        other => other.map(|()| true).map_err(about(path)),
    }
}

/// Removes the builds of a layer but for the current one and the newest few others.
pub fn remove_builds(layer: &Manifest, root: &Path, current: &Path, others_kept: usize) {
    let prefix = format!("{}-", layer.library);
    let entries = fs::read_dir(root).into_iter().flatten().flatten();
    let mut others: Vec<_> = entries
        .filter(|it| it.file_name().to_string_lossy().starts_with(&prefix) && it.path() != current)
        .collect();
    others.sort_by_cached_key(|it| Reverse(it.metadata().and_then(|it| it.modified()).ok()));
    for old in others.iter().skip(others_kept) {
        // On Windows one that is in use stays, until the next time.
        let _ = remove(&old.path());
    }
}
