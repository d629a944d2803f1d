//! The declaration of one setting of a layer.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SettingKind {
    Text,
    SaveFile,
    Number,
    Switch,
}

pub struct Setting {
    pub key: &'static str,
    pub label: &'static str,
    pub kind: SettingKind,
    /// Empty for a setting that is off by default.
    pub default: &'static str,
    pub description: &'static str,
}
