//! Operations and inputs. They are written from the tables of `cluster`, so a new operation needs nothing here.

use cluster::host::{InputInfo, MoveLimits};
use cluster::layout::Struct;
use cluster::{Input, Limits, ObjectKind, Operation};

use super::encoding::{Decoder, Encoder, Member, Refusal};
use crate::format::unknown::{UnknownPart, shortened};

/// A value, or the part of it that only a later release knows. That part has been noted.
pub type IfKnown<T> = Result<T, UnknownPart>;

pub fn encode_operation(operation: Operation, to: &mut Encoder) -> &mut Encoder {
    to.put(&operation.trace_code()).text(operation.name())
}

pub fn decode_operation(from: &mut Decoder<'_>) -> Result<IfKnown<Operation>, Refusal> {
    let number = from.get()?;
    let name = from.text()?;
    let operation = Operation::from_trace_code(number)
        .ok_or_else(|| UnknownPart::Operation { number, name: shortened(name) });
    Ok(operation.inspect_err(|part| from.note(part.clone())))
}

pub fn encode<'a>(input: &Input, to: &'a mut Encoder) -> &'a mut Encoder {
    let mut limits = input.limits;
    if let Limits::Move(moved) = &mut limits
        && let Some(kind) = ObjectKind::from_number(moved.object_type)
    {
        moved.object_type = kind.trace_code();
    }
    to.structure(|to| {
        encode_operation(input.operation, to)
            .put(&input.info().mode)
            .put(&input.max_count)
            .put(&input.flags)
            .bytes(&limits.to_bytes())
    })
}

pub fn decode(from: &mut Decoder<'_>) -> Result<IfKnown<Input>, Refusal> {
    from.structure("Input", |from| {
        let operation = decode_operation(from)?;
        let mode = u32::decode(from)?;
        let max_count = from.get()?;
        let flags = from.get()?;
        let limits = from.bytes()?;
        let operation = match operation {
            Ok(operation) => operation,
            Err(part) => return Ok(Err(part)),
        };
        let size = operation.limits_layout().size;
        if limits.len() > size {
            from.note(UnknownPart::Members { of: "Input.limits" });
        }
        let limits = limits.get(..size).ok_or(Refusal::Malformed)?;
        let info = InputInfo { operation: operation as u32, mode, max_count, flags };
        Ok(assemble(operation, info, limits.to_vec()).inspect_err(|part| from.note(part.clone())))
    })
}

fn assemble(operation: Operation, info: InputInfo, mut limits: Vec<u8>) -> IfKnown<Input> {
    if operation.limits_layout() == MoveLimits::LAYOUT {
        let mut moved = MoveLimits::read(&limits);
        let kind = ObjectKind::from_trace_code(moved.object_type)
            .ok_or(UnknownPart::Value { of: "type", number: moved.object_type })?;
        moved.object_type = kind as u32;
        moved.write(&mut limits);
    }
    Input::of_any_operation(info, |_| limits)
        .map_err(|unknown| UnknownPart::Value { of: unknown.field, number: unknown.value })
}
