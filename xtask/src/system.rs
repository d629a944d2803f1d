//! The folder `target/system`, whose parts are each made once.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::apt::Apt;

pub struct System {
    pub(crate) folder: PathBuf,
    apt: Option<Apt>,
    /// Keeps two test programs from setting up at once.
    _lock: File,
}

/// Where Debian keeps libraries.
pub(crate) fn libraries_in(root: &Path) -> PathBuf {
    root.join(format!("usr/lib/{}-linux-gnu", std::env::consts::ARCH))
}

impl System {
    pub fn new(target_folder: &Path) -> Result<Self> {
        let folder = std::path::absolute(target_folder)?.join("system");
        fs::create_dir_all(&folder)?;
        let lock = File::create(folder.join("lock"))?;
        lock.lock()?;
        Ok(Self { folder, apt: None, _lock: lock })
    }

    pub(crate) fn apt(&mut self) -> Result<&Apt> {
        let apt = self.apt.take().map_or_else(|| Apt::new(&self.folder.join("apt")), Ok)?;
        Ok(self.apt.insert(apt))
    }

    /// Makes a part in a folder that gets its name only when it is whole. Paths inside are relative.
    pub(crate) fn part(
        &mut self,
        name: &str,
        what: &str,
        make: impl FnOnce(&mut Self, &Path) -> Result<()>,
    ) -> Result<PathBuf> {
        let finished = self.folder.join(name);
        let unfinished = self.folder.join("unfinished");
        if !finished.is_dir() {
            eprintln!("Unpacking {what} into {}", finished.display());
            if unfinished.exists() {
                fs::remove_dir_all(&unfinished)?;
            }
            fs::create_dir_all(&unfinished)?;
            make(self, &unfinished).with_context(|| format!("{what} could not be set up"))?;
            fs::rename(unfinished, &finished)?;
        }
        Ok(finished)
    }
}
