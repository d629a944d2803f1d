//! Layer settings in Khronos' order of precedence: the environment, then `vk_layer_settings.txt`,
//! then `VK_EXT_layer_settings`.

use std::collections::HashMap;
use std::ffi::{OsString, c_char, c_void};
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;
use std::{env, fs};

use ash::vk;

use super::home::expand_home;
use super::manifest::Manifest;
use super::messages::tell;
use super::setting::{Setting, SettingKind};
use crate::structs::chain;
use crate::structs::pointers::{array, text};

const FILE_NAME: &str = "vk_layer_settings.txt";

struct Given {
    value: OsString,
    origin: String,
    /// So that a bad value is named only once.
    complaint: std::sync::Once,
}

/// The values that the user gave, by key.
#[derive(Default)]
pub struct Settings(HashMap<String, Given>);

impl Settings {
    /// # Safety
    /// `instance_chain` is the `pNext` of a valid `VkInstanceCreateInfo`.
    pub(super) unsafe fn gather(manifest: &Manifest, instance_chain: *const c_void) -> Self {
        let mut settings = Self::default();
        // SAFETY: as this function's own.
        unsafe { settings.read_from_program(manifest, instance_chain) };
        if let Some(path) = settings_file() {
            match fs::read(&path) {
                Ok(bytes) => {
                    settings.read_file(manifest, &cluster::decode_text(&bytes), &path.display())
                }
                Err(error) => tell(format!("{} cannot be read: {error}", path.display())),
            }
        }
        settings.read_environment(manifest);
        settings
    }

    fn set(&mut self, manifest: &Manifest, key: &str, value: OsString, origin: String) {
        let key = key.to_lowercase();
        if manifest.settings.iter().any(|setting| setting.key == key) {
            self.0.insert(key, Given { value, origin, complaint: std::sync::Once::new() });
        } else {
            let known: Vec<_> = manifest.settings.iter().map(|setting| setting.key).collect();
            tell(format!(
                "{origin} sets {key:?}, which is ignored; the settings are {}",
                known.join(", ")
            ));
        }
    }

    unsafe fn read_from_program(&mut self, manifest: &Manifest, instance_chain: *const c_void) {
        // SAFETY: the chain is valid, and so are the arrays and strings in its structs.
        unsafe {
            let tag = vk::StructureType::LAYER_SETTINGS_CREATE_INFO_EXT;
            for node in chain::all(instance_chain).filter(|&node| (*node).s_type == tag) {
                let info = &*node.cast::<vk::LayerSettingsCreateInfoEXT<'_>>();
                let settings = array(info.p_settings, info.setting_count).iter();
                for setting in settings.filter(|it| text(it.p_layer_name) == manifest.layer_name())
                {
                    let key = text(setting.p_setting_name);
                    let value = program_value(setting);
                    self.set(manifest, &key, value.into(), "VK_EXT_layer_settings".to_owned());
                }
            }
        }
    }

    fn read_file(&mut self, manifest: &Manifest, contents: &str, path: &dyn Display) {
        let prefix = manifest.settings_prefix();
        for (number, line) in (1..).zip(contents.replace("\r\n", "\n").split(['\n', '\r'])) {
            let origin = format!("{path}, line {number},");
            let Some((layer, rest)) = line.split_once('.') else { continue };
            if !layer.trim().eq_ignore_ascii_case(&prefix) {
                continue;
            }
            match rest.split_once('=').map(|(key, value)| (key.trim(), file_value(value))) {
                None => tell(format!("{origin} has no \"=\" and is ignored")),
                Some((_, value)) if value.contains(char::REPLACEMENT_CHARACTER) => {
                    tell(format!(
                        "{origin} is not UTF-8 or UTF-16 and is ignored; save the file as UTF-8"
                    ));
                }
                Some((key, value)) => self.set(manifest, key, value.into(), origin),
            }
        }
    }

    fn read_environment(&mut self, manifest: &Manifest) {
        for setting in manifest.settings {
            let full = manifest.variable(setting);
            let without_vendor = full.replacen("CLASTRACE_", "", 1);
            for name in [format!("VK_{}", setting.key.to_uppercase()), without_vendor, full] {
                if let Some(value) = env::var_os(&name).filter(|value| !value.is_empty()) {
                    self.set(manifest, setting.key, value, name);
                }
            }
        }
    }

    fn given(&self, setting: &Setting) -> Option<&Given> {
        self.0.get(setting.key).filter(|given| !given.value.is_empty())
    }

    /// The path given, with a leading `~` expanded.
    pub fn path(&self, setting: &Setting) -> Option<PathBuf> {
        self.given(setting).map(|given| expand_home(given.value.as_ref()))
    }

    /// The value given, else the default, else `None`. A bad value is named and passed over.
    pub fn get<T: FromStr<Err: Display>>(&self, setting: &Setting) -> Option<T> {
        if let Some(given) = self.given(setting) {
            let written = given.value.to_string_lossy();
            let value = match (setting.kind, written.trim().to_lowercase().as_str()) {
                (SettingKind::Switch, "true" | "1" | "on" | "yes") => "true",
                (SettingKind::Switch, "false" | "0" | "off" | "no") => "false",
                _ => written.trim(),
            };
            match value.parse() {
                Ok(value) => return Some(value),
                Err(error) => given.complaint.call_once(|| {
                    let origin = &given.origin;
                    let key = setting.key;
                    tell(format!("{origin} sets {key} to {written:?}, which is ignored: {error}"));
                }),
            }
        }
        Some(setting.default).filter(|default| !default.is_empty())?.parse().ok()
    }
}

/// Drops a trailing comment and surrounding quotes.
fn file_value(rest: &str) -> &str {
    let rest = rest.trim();
    let quoted = rest.strip_prefix('"').and_then(|inner| inner.split_once('"'));
    let starts_comment =
        |&(at, _): &(usize, &str)| at == 0 || rest[..at].ends_with(char::is_whitespace);
    let comment = rest.match_indices('#').find(starts_comment).map_or(rest.len(), |(at, _)| at);
    quoted.map_or(rest[..comment].trim_end(), |(inner, _)| inner)
}

fn variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(|value| expand_home(value.as_ref()))
}

/// vkconfig's file wins, as it does for Khronos' own layers.
fn settings_file() -> Option<PathBuf> {
    let chosen = variable("VK_LAYER_SETTINGS_PATH")
        .map(|path| if path.is_dir() { path.join(FILE_NAME) } else { path });
    let files = [vkconfig_file(), chosen, Some(FILE_NAME.into())];
    files.into_iter().flatten().find(|path| path.is_file())
}

#[cfg(unix)]
fn vkconfig_file() -> Option<PathBuf> {
    let data = variable("XDG_DATA_HOME").or_else(|| Some(variable("HOME")?.join(".local/share")));
    Some(data?.join("vulkan/settings.d").join(FILE_NAME))
}

/// The registry names it with a value of 0.
#[cfg(windows)]
fn vkconfig_file() -> Option<PathBuf> {
    [windows_registry::LOCAL_MACHINE, windows_registry::CURRENT_USER].into_iter().find_map(|hive| {
        let key = hive.open(r"Software\Khronos\Vulkan\Settings").ok()?;
        let named = key.values().ok()?.filter(|(name, _)| key.get_u32(name) == Ok(0));
        named.map(|(name, _)| PathBuf::from(name)).find(|path| path.is_file())
    })
}

/// Several values make a list with commas.
unsafe fn program_value(setting: &vk::LayerSettingEXT<'_>) -> String {
    unsafe fn each<T: Copy>(
        setting: &vk::LayerSettingEXT<'_>,
        show: impl Fn(T) -> String,
    ) -> Vec<String> {
        // SAFETY: the caller picks `T` by the setting's type.
        unsafe { array(setting.p_values.cast::<T>(), setting.value_count) }
            .iter()
            .copied()
            .map(show)
            .collect()
    }
    // SAFETY: the values are of the type that the setting names.
    let values = unsafe {
        match setting.ty {
            vk::LayerSettingTypeEXT::BOOL32 => each(setting, |value: u32| (value != 0).to_string()),
            vk::LayerSettingTypeEXT::INT32 => each(setting, |value: i32| value.to_string()),
            vk::LayerSettingTypeEXT::INT64 => each(setting, |value: i64| value.to_string()),
            vk::LayerSettingTypeEXT::UINT32 => each(setting, |value: u32| value.to_string()),
            vk::LayerSettingTypeEXT::UINT64 => each(setting, |value: u64| value.to_string()),
            vk::LayerSettingTypeEXT::FLOAT32 => each(setting, |value: f32| value.to_string()),
            vk::LayerSettingTypeEXT::FLOAT64 => each(setting, |value: f64| value.to_string()),
            vk::LayerSettingTypeEXT::STRING => each(setting, |value: *const c_char| text(value)),
            _ => Vec::new(),
        }
    };
    values.join(",")
}

#[cfg(test)]
mod tests {
    #[test]
    fn values_lose_their_quotes_and_comments() {
        let lines = [" a#1.clas ", " a#1.clas # note", " \"a#1.clas\" # note"];
        assert_eq!(lines.map(super::file_value), ["a#1.clas"; 3]);
        assert_eq!(super::file_value(" # nothing"), "");
    }
}
