//! Holds the hooks against the Vulkan registry. A newer `vulkan-registry` crate brings newer commands.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::CString;

use vulkan_registry::{
    Command, CommandContent, CommandsContent, ExtensionsContent, ProtoContent, Registry,
    RegistryContent,
};

use super::layer::hook_of;
use crate::tracking::extensions::{UNDERSTOOD, is_suggestive};

const ON_THE_HOST: &str = "it runs on the host, which NVIDIA's driver does not offer";
const SERIALISES: &str = "it only reads a structure";
const RESETS: &str = "a wait is held against the latest command that set its event";
const SUBPASS: &str = "no build is inside a render pass, so only its external dependencies count";
const GENERATED: &str = "generated commands build nothing; rays that they trace are not captured";
const GROUP: &str = "all commands on a group of GPUs become gaps";

/// Each with the reason why it has no hook.
const WITHOUT_HOOK: &[(&str, &str)] = &[
    ("vkBuildAccelerationStructuresKHR", ON_THE_HOST),
    ("vkBuildMicromapsEXT", ON_THE_HOST),
    (
        "vkCmdBuildPartitionedAccelerationStructuresNV",
        "not captured; the trace names its extension",
    ),
    ("vkCmdCopyAccelerationStructureToMemoryKHR", SERIALISES),
    ("vkCmdCopyMicromapToMemoryEXT", SERIALISES),
    ("vkCmdExecuteGeneratedCommandsEXT", GENERATED),
    ("vkCmdExecuteGeneratedCommandsNV", GENERATED),
    ("vkCmdNextSubpass", SUBPASS),
    ("vkCmdNextSubpass2", SUBPASS),
    ("vkCmdNextSubpass2KHR", SUBPASS),
    ("vkCmdResetEvent", RESETS),
    ("vkCmdResetEvent2", RESETS),
    ("vkCmdResetEvent2KHR", RESETS),
    ("vkCmdSetDeviceMask", GROUP),
    ("vkCmdSetDeviceMaskKHR", GROUP),
    ("vkCmdTraceRaysNV", "its pipelines cannot trace clusters"),
    ("vkCopyAccelerationStructureKHR", ON_THE_HOST),
    ("vkCopyAccelerationStructureToMemoryKHR", ON_THE_HOST),
    ("vkCopyMemoryToAccelerationStructureKHR", ON_THE_HOST),
    ("vkCopyMemoryToMicromapEXT", ON_THE_HOST),
    ("vkCopyMicromapEXT", ON_THE_HOST),
    ("vkCopyMicromapToMemoryEXT", ON_THE_HOST),
    ("vkCreateAccelerationStructureNV", "its build gives its level, and the driver its address"),
];

/// The registry lacks these.
const NEWER_COMMANDS: [&str; 3] = [
    "vkCmdBeginConditionalRendering2EXT",
    "vkCmdDispatchIndirect2KHR",
    "vkCreateAccelerationStructure2KHR",
];

fn name_of(command: &Command) -> &str {
    let parts = command.contents.iter().flat_map(|content| match content {
        CommandContent::Proto(proto) => &proto.contents[..],
        _ => &[],
    });
    let mut names = parts.filter_map(|part| match part {
        ProtoContent::Name(name) => Some(name),
        _ => None,
    });
    names.next().or(command.name.as_ref()).unwrap()
}

/// Whether it builds, copies, creates or traces a structure, or changes how recorded commands execute.
fn concerns_capture(name: &str, tasks: &str) -> bool {
    let has_any = |text: &str, words: &[&str]| words.iter().any(|word| text.contains(word));
    let verb = name.trim_start_matches("vk").trim_start_matches("Cmd");
    let makes = ["Build", "Copy", "Create"].iter().any(|it| verb.starts_with(it));
    makes && has_any(name, &["AccelerationStructure", "Micromap"])
        || has_any(name, &["TraceRays", "ConditionalRendering", "DeviceMask", "vkQueueSubmit"])
        || has_any(tasks, &["synchronization", "indirection"])
}

fn is_hooked(name: &str) -> bool {
    hook_of(&CString::new(name).unwrap()).is_some()
}

#[test]
fn each_command_that_concerns_capture_has_a_hook_or_a_reason() {
    let mut commands = BTreeMap::new();
    let registry = Registry::vk();
    for content in &registry.contents {
        if let RegistryContent::Commands(list) = content {
            commands
                .extend(list.contents.iter().map(|CommandsContent::Command(it)| (name_of(it), it)));
        }
    }
    let concerned = commands.iter().filter(|&(name, &command)| {
        let original = command.alias.as_deref().map_or(command, |alias| commands[alias]);
        concerns_capture(name, original.tasks.as_deref().unwrap_or_default())
    });
    let names = concerned.map(|(&name, _)| name).chain(NEWER_COMMANDS);
    let without_hook: BTreeSet<_> = names.filter(|name| !is_hooked(name)).collect();
    assert_eq!(without_hook, WITHOUT_HOOK.iter().map(|&(name, _)| name).collect());
}

#[test]
fn each_extension_that_suggests_builds_is_understood_or_known_to_be_missing() {
    let mut suggestive = BTreeSet::new();
    for content in Registry::vk().contents {
        let RegistryContent::Extensions(list) = content else { continue };
        for ExtensionsContent::Extension(extension) in list.contents {
            if extension.supported.as_deref() != Some("disabled") {
                suggestive.extend(extension.name.filter(|name| is_suggestive(name)));
            }
        }
    }
    suggestive.retain(|name| !UNDERSTOOD.contains(&name.as_str()));
    assert_eq!(Vec::from_iter(suggestive), ["VK_NV_partitioned_acceleration_structure"]);
}
