//! Debian packages, downloaded and unpacked with a private copy of apt's state.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::process::output_of;

/// Debian 12's own Mesa has no ray tracing; the one in this suite does.
pub const BACKPORTS: &str = "bookworm-backports";

const ONLY_DEBIAN_12: &str =
    "this comes from Debian 12's packages; run this task on Debian 12, or in a container of it";

pub struct Apt {
    folder: PathBuf,
}

impl Apt {
    /// Uses the machine's own Debian mirrors, with backports added.
    pub fn new(folder: &Path) -> Result<Self> {
        let format = "$(REPO_URI) $(RELEASE) $(COMPONENT)";
        let targets = output_of(Command::new("apt-get").args([
            "indextargets",
            "--no-release-info",
            "--format",
            format,
        ]))
        .context(ONLY_DEBIAN_12)?;
        let mut sources = Vec::new();
        for target in targets.lines() {
            match target.split(' ').collect::<Vec<_>>()[..] {
                [mirror, "bookworm", "main"] => {
                    sources.extend([(mirror, "bookworm"), (mirror, BACKPORTS)])
                }
                [mirror, suite @ ("bookworm-updates" | "bookworm-security"), "main"] => {
                    sources.push((mirror, suite))
                }
                _ => {}
            }
        }
        sources.sort_unstable();
        sources.dedup();
        anyhow::ensure!(!sources.is_empty(), "apt has no bookworm source: {ONLY_DEBIAN_12}");

        for part in ["lists/partial", "cache/archives/partial", "none"] {
            fs::create_dir_all(folder.join(part))?;
        }
        let line = |(mirror, suite): &(&str, &str)| format!("deb {mirror} {suite} main\n");
        fs::write(folder.join("sources.list"), sources.iter().map(line).collect::<String>())?;
        let apt = Self { folder: folder.to_owned() };
        output_of(apt.command().args(["update", "--error-on=any"]))?;
        Ok(apt)
    }

    fn command(&self) -> Command {
        let mut command = Command::new("apt-get");
        let places = [
            ("Dir::State::lists", "lists"),
            ("Dir::Cache", "cache"),
            ("Dir::Etc::sourcelist", "sources.list"),
            ("Dir::Etc::sourceparts", "none"),
        ];
        for (option, part) in places {
            command.arg("-o").arg(format!("{option}={}", self.folder.join(part).display()));
        }
        command.args(["-o", "Debug::NoLocking=true"]).env("LC_ALL", "C");
        command
    }

    /// As `name=version`, the packages that installing these would add. Of those it would upgrade,
    /// only the ones that `upgrade` picks are listed, so that the system's other libraries stay in use.
    pub fn missing(
        &self,
        suite: Option<&str>,
        packages: &[&str],
        upgrade: fn(&str) -> bool,
    ) -> Result<Vec<String>> {
        let mut command = self.command();
        command
            .args(["install", "--simulate", "--no-install-recommends"])
            .args(suite.iter().flat_map(|it| ["-t", it]));
        let plan = output_of(command.args(packages))?;
        let package = |line: &str| {
            let (name, rest) = line.strip_prefix("Inst ")?.split_once(' ')?;
            let version = rest.split_once('(')?.1.split(' ').next()?;
            (!rest.starts_with('[') || upgrade(name)).then(|| format!("{name}={version}"))
        };
        Ok(plan.lines().filter_map(package).collect())
    }

    /// [`Self::missing`], but with the packages that are named even if the machine has them.
    pub fn with_missing(&self, always: &[&str], others: &[&str]) -> Result<Vec<String>> {
        let mut packages = self.missing(None, &[always, others].concat(), |_| false)?;
        packages.retain(|it| !always.iter().any(|name| it.starts_with(&format!("{name}="))));
        packages.extend(always.iter().map(|&name| name.to_owned()));
        Ok(packages)
    }

    /// As `name=version`, what the mirrors offer for `name` or `name=version`.
    pub fn available_version(&self, package: &str) -> Result<String> {
        let mut command = self.command();
        command.args(["download", "--print-uris", package]).current_dir(self.folder.join("none"));
        // The second word is the file's name: NAME_VERSION_ARCHITECTURE.deb.
        let printed = output_of(&mut command)?;
        let file = printed.split(' ').nth(1).unwrap_or_default();
        match file.split('_').collect::<Vec<_>>()[..] {
            [name, version, _] => Ok(format!("{name}={}", version.replace("%3a", ":"))),
            _ => anyhow::bail!("the mirrors do not have {package}"),
        }
    }

    /// The names of all packages that these need, themselves included, whatever is installed.
    pub fn closure(&self, packages: &[&str]) -> Result<Vec<String>> {
        let mut command = self.command();
        command.args(["-o", "Dir::State::status=/dev/null"]);
        command.args(["install", "--simulate", "--no-install-recommends"]).args(packages);
        let name = |line: &str| Some(line.strip_prefix("Inst ")?.split(' ').next()?.to_owned());
        Ok(output_of(&mut command)?.lines().filter_map(name).collect())
    }

    pub fn unpack(&self, packages: &[String], into: &Path) -> Result<()> {
        let downloads = self.folder.join("downloads");
        fs::create_dir_all(&downloads)?;
        fs::create_dir_all(into)?;
        if !packages.is_empty() {
            output_of(self.command().arg("download").args(packages).current_dir(&downloads))?;
        }
        for entry in fs::read_dir(&downloads)? {
            output_of(Command::new("dpkg-deb").arg("--extract").arg(entry?.path()).arg(into))?;
        }
        // Some packages still use /lib and /bin, which on an installed system lead into /usr.
        for old in ["lib", "bin"].map(|name| into.join(name)).iter().filter(|it| it.is_dir()) {
            output_of(Command::new("cp").arg("-a").arg(old).arg(into.join("usr")))?;
            fs::remove_dir_all(old)?;
        }
        Ok(fs::remove_dir_all(downloads)?)
    }
}
