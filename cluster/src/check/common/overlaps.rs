//! Whether a command writes over its own inputs.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::identities::AddressRange;
use crate::record::Limits;

impl CommandCheck<'_> {
    /// Flags the first of an array's elements, all within `span`, that the command writes over.
    pub fn not_written(
        &mut self,
        field: &'static str,
        span: AddressRange,
        mut elements: impl Iterator<Item = AddressRange>,
    ) {
        let written = &self.written;
        if !written.scratch.overlaps(span) && written.object_on(span).is_none() {
            return;
        }
        let clash = |element: AddressRange| {
            let object = written.object_on(element).map(|(object, position)| {
                (
                    object,
                    format!("the destination of record {}", self.command.record_index(position)),
                )
            });
            let scratch = || {
                written
                    .scratch
                    .overlaps(element)
                    .then(|| (written.scratch, "the scratch memory".to_owned()))
            };
            Some((element, object.or_else(scratch)?))
        };
        let Some((element, (other, what))) = elements.find_map(clash) else { return };
        let allowed = format!("clear of {what}, from {} to {}", other.start, other.end());
        self.flag(Rule::InputOverlap, field, format!("at {}", element.start), allowed)
            .about(format!("data behind {field}"));
    }

    /// As [`not_written`](Self::not_written), for an object that a record names.
    #[inline]
    pub fn object_not_written(&mut self, field: &'static str, object: AddressRange) {
        if self.written.hull.overlaps(object) || self.written.scratch.overlaps(object) {
            self.object_near_writes(field, object);
        }
    }

    fn object_near_writes(&mut self, field: &'static str, object: AddressRange) {
        let (Limits::Move(limits), Some((other, position))) =
            (self.input.limits, self.written.object_on(object))
        else {
            return self.not_written(field, object, [object].into_iter());
        };
        if limits.no_overlap {
            let record = self.command.record_index(position);
            let allowed = format!(
                "clear of the destination of record {record}, {}, as noMoveOverlap is set",
                other.start
            );
            self.flag(Rule::MoveOverlap, field, object.start, allowed);
        }
    }
}
