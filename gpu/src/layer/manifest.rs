//! What a layer says about itself, to the loader and to tools such as vkconfig.

use std::ffi::CStr;

use ash::vk;
use serde_json::{Value, json};

use super::setting::{Setting, SettingKind};

/// A struct that a layer fills in, and its members as 32-bit words.
pub type Answer = (vk::StructureType, &'static [u32]);

/// A device extension. The first member of its feature struct turns it on.
#[derive(Clone, Copy)]
pub struct ProvidedExtension {
    pub name: &'static CStr,
    pub revision: u32,
    pub features: Option<Answer>,
    pub properties: Option<Answer>,
    pub functions: &'static [&'static CStr],
}

impl ProvidedExtension {
    pub const DEVICE_FAULT: Self = Self {
        name: ash::ext::device_fault::NAME,
        revision: ash::ext::device_fault::SPEC_VERSION,
        features: Some((
            vk::StructureType::PHYSICAL_DEVICE_FAULT_FEATURES_EXT,
            &[vk::TRUE, vk::FALSE],
        )),
        properties: None,
        functions: &[c"vkGetDeviceFaultInfoEXT"],
    };
}

pub struct Manifest {
    pub name: &'static CStr,
    pub description: &'static CStr,
    /// The shared library's name, without the platform's prefix and suffix.
    pub library: &'static str,
    /// The exported function that calls [`negotiate`](crate::layer::negotiate).
    pub negotiate: &'static str,
    pub purposes: vk::ToolPurposeFlags,
    pub extensions: &'static [ProvidedExtension],
    pub settings: &'static [Setting],
}

impl Manifest {
    pub fn layer_name(&self) -> &'static str {
        self.name.to_str().unwrap_or_default()
    }

    /// What comes before the dot in `vk_layer_settings.txt`, such as `clastrace_capture`.
    pub fn settings_prefix(&self) -> String {
        self.layer_name().trim_start_matches("VK_LAYER_").to_lowercase()
    }

    /// The environment variable for a setting that no other layer shares.
    pub fn variable(&self, setting: &Setting) -> String {
        format!("VK_{}_{}", self.settings_prefix(), setting.key).to_uppercase()
    }

    /// The manifest file for a library at this path.
    pub fn to_json(&self, library_path: &str) -> String {
        format!("{:#}\n", self.json(library_path))
    }

    /// A manifest that the loader reads for every program, and obeys while `switch` is 1.
    pub fn to_implicit_json(&self, library_path: &str, switch: &str) -> String {
        let mut manifest = self.json(library_path);
        manifest["file_format_version"] = json!("1.2.1");
        let layer = &mut manifest["layer"];
        // With the same name, it would take the place of the layer that a launcher asks for.
        layer["name"] = json!(format!("{}_implicit", self.layer_name()));
        layer["library_arch"] = json!("64");
        layer["enable_environment"] = json!({switch: "1"});
        layer["disable_environment"] = json!({format!("{switch}_DISABLE"): "1"});
        // The loader would list these as the driver's own, and the layer would not supply them.
        layer["device_extensions"] = json!([]);
        layer["features"] = json!({});
        format!("{manifest:#}\n")
    }

    fn json(&self, library_path: &str) -> Value {
        let extension = |name: &CStr, revision: u32, functions: &[&CStr]| {
            let functions: Vec<_> = functions.iter().map(|name| name.to_string_lossy()).collect();
            json!({"name": name.to_string_lossy(), "spec_version": revision.to_string(), "entrypoints": functions})
        };
        let provided =
            self.extensions.iter().map(|it| extension(it.name, it.revision, it.functions));
        let tooling =
            extension(ash::ext::tooling_info::NAME, 1, &[c"vkGetPhysicalDeviceToolPropertiesEXT"]);
        json!({
            "file_format_version": "1.2.0",
            "layer": {
                "name": self.layer_name(),
                "type": "GLOBAL",
                "library_path": library_path,
                "api_version": "1.4.325",
                "implementation_version": "1",
                "description": self.description.to_string_lossy(),
                "functions": {"vkNegotiateLoaderLayerInterfaceVersion": self.negotiate},
                "instance_extensions": [{"name": "VK_EXT_layer_settings", "spec_version": "2"}],
                "device_extensions": provided.chain([tooling]).collect::<Vec<_>>(),
                "features": {"settings": self.settings.iter().map(|it| self.setting_json(it)).collect::<Vec<_>>()},
            },
        })
    }

    fn setting_json(&self, setting: &Setting) -> Value {
        let (kind, default) = match setting.kind {
            SettingKind::Text => ("STRING", json!(setting.default)),
            SettingKind::SaveFile => ("SAVE_FILE", json!(setting.default)),
            SettingKind::Number => ("INT", json!(setting.default.parse::<u64>().unwrap_or(0))),
            SettingKind::Switch => ("BOOL", json!(setting.default == "true")),
        };
        json!({
            "key": setting.key,
            "env": self.variable(setting),
            "label": setting.label,
            "description": setting.description,
            "type": kind,
            "default": default,
        })
    }
}
