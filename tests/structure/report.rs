//! Runs both checks on one crate.

use std::path::Path;

use crate::modules::{self, ReadFile};
use crate::{catch_all_arms, cycles};

pub struct Report {
    /// A message for each circle of modules.
    pub cycles: Vec<String>,
    /// The file and line of each arm that would take a new operation.
    pub catch_all_arms: Vec<String>,
}

impl Report {
    pub fn of(root: &Path, read: ReadFile<'_>) -> Self {
        let mut catch_all_arms = Vec::new();
        let modules = modules::load(root, read, &mut |path, file| {
            let lines = catch_all_arms::lines(file);
            catch_all_arms
                .extend(lines.iter().map(|line| format!("{}:{line}", modules::display(path))));
        });
        Self { cycles: cycles::find(&modules), catch_all_arms }
    }
}
