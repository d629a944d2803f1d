//! Values and structs as C source.

use cluster::host::InputInfo;
use cluster::layout::{Field, Kind, Layout, Struct};
use cluster::{Address, Input, Limits, VertexFormat};

/// The program learns its addresses only when it runs, so records hold these stand-ins, as in runtime.h.
/// One in the inputs counts from the middle of its range, since a base may lie before its data.
pub const INPUT: Address = Address(0x7e80_0000_0000_0000);
const OBJECT: u64 = 0x7f << 56;
const REGION: u64 = 0x7b << 56;
const REGION_OFFSET_BITS: u32 = 40;

/// Stands for new memory of the right size.
pub const ALLOCATED: Address = Address(1);

/// An offset in the region with this number. `None` if the stand-in has too few bits for them.
pub fn region(number: usize, offset: u64) -> Option<Address> {
    let number = u64::from(u16::try_from(number).ok()?);
    (offset >> REGION_OFFSET_BITS == 0)
        .then_some(Address(REGION | number << REGION_OFFSET_BITS | offset))
}

/// The object that a step makes from the record with this index.
pub fn object(step: u32, index: usize) -> Address {
    Address(OBJECT | u64::from(step) << 32 | index as u64)
}

pub fn address(address: Address) -> String {
    match address.0 >> 56 {
        _ if address == ALLOCATED => "ALLOCATED".to_owned(),
        0x7b => {
            let offset = address.0 % (1 << REGION_OFFSET_BITS);
            format!("REGION({}, {offset})", (address.0 - REGION) >> REGION_OFFSET_BITS)
        }
        0x7e => format!("INPUT({})", address.bytes_after(INPUT) as i64),
        0x7f => format!("OBJECT({}, {})", (address.0 - OBJECT) >> 32, address.0 as u32),
        _ => format!("{address}"),
    }
}

/// A string literal that prints as harmless text. Nothing in it can end the literal or form a trigraph.
pub fn string(text: &str) -> String {
    let byte = |byte: u8| match byte {
        b' '..=b'~' if !b"\"\\?".contains(&byte) => char::from(byte).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", cluster::printable(text).bytes().map(byte).collect::<String>())
}

fn value(field: &Field, raw: u64) -> String {
    let prefix = match field.name {
        "opType" => "OP_TYPE",
        "opMode" => "OP_MODE",
        _ => "TYPE",
    };
    match (field.kind, VertexFormat::from_vulkan(raw as u32)) {
        (Kind::Address, _) => address(Address(raw)),
        (Kind::Format, Some(format)) => format!("VK_FORMAT_{}", format.name()),
        (Kind::Enum(_), _) => {
            format!("VK_CLUSTER_ACCELERATION_STRUCTURE_{prefix}_{}_NV", field.describe(raw))
        }
        (Kind::Flags(_), _) => format!("{raw:#x} /* {} */", field.describe(raw)),
        _ if raw > i32::MAX as u64 => format!("{raw:#x}"),
        _ => raw.to_string(),
    }
}

/// A designated initialiser for each member that is not 0, and for each enum.
pub fn members(layout: &Layout, bytes: &[u8]) -> Vec<String> {
    let shown = layout
        .fields()
        .filter(|field| field.get(bytes) != 0 || matches!(field.kind, Kind::Enum(_)));
    shown.map(|field| format!(".{} = {}", field.name, value(field, field.get(bytes)))).collect()
}

/// The `sType` of a host struct of the extension, from its name.
pub fn structure_type(layout: &Layout) -> String {
    let name = layout.name.trim_start_matches("Vk").trim_end_matches("NV");
    let letter =
        |it: char| if it.is_uppercase() { format!("_{it}") } else { it.to_uppercase().to_string() };
    format!(".sType = VK_STRUCTURE_TYPE{}_NV", name.chars().map(letter).collect::<String>())
}

/// The declaration of `limits`, and the initialiser of a command's input, which points at that.
pub fn input(input: &Input) -> (String, String) {
    let [(_, info), (layout, limits)] = input.structs();
    let limits = [vec![structure_type(layout)], members(layout, &limits)].concat();
    let pointer = match input.limits {
        Limits::Move(_) => "pMoveObjects",
        Limits::BottomLevel(_) => "pClustersBottomLevel",
        Limits::Triangles(_) | Limits::None => "pTriangleClusters",
    };
    let info = [
        vec![structure_type(InputInfo::LAYOUT)],
        members(InputInfo::LAYOUT, &info),
        vec![format!(".opInput.{pointer} = &limits")],
    ];
    (format!("{} limits = {};", layout.name, block(&limits)), block(&info.concat()))
}

/// Braces around a list, with an item on each line.
pub fn block(items: &[String]) -> String {
    if items.is_empty() {
        return "{0}".to_owned();
    }
    let lines = items.iter().map(|item| format!("    {},\n", item.replace('\n', "\n    ")));
    format!("{{\n{}}}", lines.collect::<String>())
}
