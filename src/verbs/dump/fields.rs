//! The members of a struct, one on each line.

use std::io::{self, Write};

use cluster::layout::{Kind, Layout};
use cluster::{Address, Buffers, DeviceId, printable};

pub fn fields(
    out: &mut impl Write,
    layout: &Layout,
    bytes: &[u8],
    names: &Buffers,
    device: DeviceId,
) -> io::Result<()> {
    let width = layout.fields().map(|field| field.name.len()).max().unwrap_or(0);
    for field in layout.fields() {
        let raw = field.get(bytes);
        write!(out, "    {:width$}  {}", field.name, field.describe(raw))?;
        match names.name(device, Address(raw)).filter(|_| field.kind == Kind::Address) {
            Some((name, offset)) => writeln!(out, " ({} + {offset})", printable(name))?,
            None => writeln!(out)?,
        }
    }
    Ok(())
}
