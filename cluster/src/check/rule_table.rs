//! The tables of docs/rules.md: the rules that are checked, and those that a trace cannot show.

use super::Rule;

const UNTYPED: &str = "Memory has no type. Records of the wrong kind break the rules on records";
const NO_SHADERS: &str = "A trace holds no shaders";

/// The numbered rules that a trace cannot show, each with the reason.
pub const UNCHECKED: &[(&str, &str)] = &[
    (
        "VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pNext-10444",
        "A build uses no pipeline, so a trace has none for it. 10578 is checked where rays are traced",
    ),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10448", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10449", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10450", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10451", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10452", UNTYPED),
    ("VUID-vkCmdBuildClusterAccelerationStructureIndirectNV-pCommandInfos-10832", UNTYPED),
    (
        "VUID-vkCmdTraceRaysNV-allowClusterAccelerationStructure-10577",
        "That command is not captured",
    ),
    ("VUID-ClusterIDNV-ClusterIDNV-10531", NO_SHADERS),
    ("VUID-ClusterIDNV-ClusterIDNV-10532", NO_SHADERS),
    ("VUID-ClusterIDNV-ClusterIDNV-10533", NO_SHADERS),
];

/// All rules as Markdown tables, under the struct or command that each belongs to.
pub fn table() -> String {
    let checked = Rule::ALL.iter().map(|it| (it.id(), it.severity().name(), it.summary()));
    let unchecked = UNCHECKED.iter().map(|&(id, reason)| (id, "not checked", reason));
    let mut groups: Vec<(&str, String)> = Vec::new();
    for (id, severity, text) in checked.chain(unchecked) {
        let vuid = id.strip_prefix("VUID-").and_then(|rest| rest.split_once('-'));
        let (owner, name) = vuid.unwrap_or(("Mistakes that no rule names", id));
        let row = format!("| `{name}` | {severity} | {text} |\n");
        match groups.iter_mut().find(|group| group.0 == owner) {
            Some(group) => group.1 += &row,
            None => groups.push((owner, row)),
        }
    }
    groups.sort_by_key(|(owner, _)| !owner.contains(' '));
    let section = |(owner, rows): &(&str, String)| {
        format!("### {owner}\n\n| Rule | Severity | What has to hold |\n|---|---|---|\n{rows}")
    };
    groups.iter().map(section).collect::<Vec<_>>().join("\n")
}
