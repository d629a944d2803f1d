//! The ways in which a user can ask for frames while the program runs.

use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

use gpu::layer::expand_home;

/// The triggers that come from outside the program, such as `F12,signal,file:PATH`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Triggers {
    /// Function keys, from 1 to 12.
    pub keys: Vec<u8>,
    pub signal: bool,
    /// Making this file triggers, and the layer then removes it.
    pub file: Option<PathBuf>,
}

impl Triggers {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

/// The value of the `trigger` setting: [`Triggers`], and the words `label` and `error`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TriggerSetting {
    pub triggers: Triggers,
    /// The [label](crate::settings::TRIGGER_LABEL) works beside any trigger. This asks for it without one.
    pub label: bool,
    /// The first error that the [check](crate::settings::CHECK) finds saves the last frames.
    pub error: bool,
}

impl TriggerSetting {
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    fn words(&self) -> impl Iterator<Item = &'static str> {
        self.label.then_some("label").into_iter().chain(self.error.then_some("error"))
    }

    /// Adds the triggers of another value. Its file takes the place of an earlier one.
    pub fn add(&mut self, other: Self) {
        self.triggers.keys.extend(other.triggers.keys);
        self.triggers.signal |= other.triggers.signal;
        self.triggers.file = other.triggers.file.or(self.triggers.file.take());
        self.label |= other.label;
        self.error |= other.error;
    }
}

impl FromStr for Triggers {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let setting: TriggerSetting = text.parse()?;
        if let Some(word) = setting.words().next() {
            return Err(format!("{word:?} does not fit in Triggers; parse a TriggerSetting"));
        }
        Ok(setting.triggers)
    }
}

impl FromStr for TriggerSetting {
    type Err = String;

    /// A path may hold commas, so a file comes last.
    fn from_str(text: &str) -> Result<Self, String> {
        let mut triggers = Triggers::default();
        let mut label = false;
        let mut error = false;
        let mut rest = text.trim();
        while !rest.is_empty() {
            if let Some((_, path)) = rest
                .split_at_checked(5)
                .filter(|it| it.0.eq_ignore_ascii_case("file:") && !it.1.is_empty())
            {
                let path = std::path::absolute(expand_home(path.as_ref()));
                triggers.file = Some(path.map_err(|error| error.to_string())?);
                break;
            }
            let (word, after) = rest.split_once(',').unwrap_or((rest, ""));
            let name = word.trim().to_lowercase();
            match name.strip_prefix('f').and_then(|number| number.parse().ok()) {
                Some(key @ 1..=12) => triggers.keys.push(key),
                _ if name == "label" => label = true,
                _ if name == "error" => error = true,
                _ if name == "signal" || name == "sigusr1" => match cfg!(windows) {
                    true => {
                        return Err(
                            "Windows has no signals; use F1 to F12, error, label or file:PATH"
                                .into(),
                        );
                    }
                    false => triggers.signal = true,
                },
                _ => {
                    return Err(format!(
                        "{word:?} is not a trigger; use F1 to F12, signal, error, label or file:PATH"
                    ));
                }
            }
            rest = after.trim_start();
        }
        Ok(Self { triggers, label, error })
    }
}

impl fmt::Display for TriggerSetting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let others = (!self.triggers.is_empty()).then(|| self.triggers.to_string());
        let all: Vec<_> = self.words().map(str::to_owned).chain(others).collect();
        f.write_str(&all.join(","))
    }
}

impl fmt::Display for Triggers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let keys = self.keys.iter().map(|key| format!("F{key}"));
        let file = self.file.iter().map(|path| format!("file:{}", path.display()));
        f.write_str(
            &keys
                .chain(self.signal.then(|| "signal".to_owned()))
                .chain(file)
                .collect::<Vec<_>>()
                .join(","),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn triggers_combine_and_a_path_keeps_its_commas() {
        let triggers: Triggers = "f12, SIGNAL,File:/a,b".parse().unwrap();
        assert_eq!(triggers, Triggers { keys: vec![12], signal: true, file: Some("/a,b".into()) });
        assert_eq!(triggers.to_string(), "F12,signal,file:/a,b");
        assert!("F13".parse::<Triggers>().unwrap_err().starts_with("\"F13\" is not a trigger"));
    }

    #[test]
    fn the_label_stands_alone_or_among_other_triggers() {
        for (text, shown) in [("Label", "label"), ("f1, label,file:/a", "label,F1,file:/a")] {
            let setting: TriggerSetting = text.parse().unwrap();
            assert!(setting.label && !setting.is_empty());
            assert_eq!(setting.to_string(), shown);
        }
    }
}
