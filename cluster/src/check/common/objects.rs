//! Whether the objects that a record names are alive.

use std::rc::Rc;

use crate::check::command_check::CommandCheck;
use crate::check::state::{Lifetime, Milestones};
use crate::check::synchronisation::Use;
use crate::check::{Finding, Rule};
use crate::identities::Address;
use crate::objects::Object;
use crate::objects::placeholders;
use crate::record::{Problem, Record};
use crate::vk::ObjectKind;

impl<'a> CommandCheck<'a> {
    /// The object that a record names, or else a finding under `rule` if there is one for it.
    /// `element` is its place in the field's array.
    pub fn object(
        &mut self,
        rule: Option<Rule>,
        (field, element): (&'static str, Option<usize>),
        (address, kind): (Address, ObjectKind),
    ) -> Option<&'a Object<Rc<Lifetime>>> {
        let lifetimes = &self.known.lifetimes;
        let device = self.command.header.device;
        let problem = match lifetimes.history.resolve(device, address, kind) {
            Ok(object) => return self.intact_object(object, (field, element), address),
            Err(problem) => problem,
        };
        if problem.is_gap() || address.range(1).position_in(&lifetimes.unlocated).is_some() {
            return None;
        }
        let former = lifetimes.ended_at(address).filter(|milestones| milestones.kind == kind);
        let present = lifetimes.history.containing(device, address);
        let found = match present {
            _ if address.is_null() => "null".to_owned(),
            _ if placeholders::is_placeholder(address) => format!("an address that had no {kind}"),
            Some((start, object)) if start == address => {
                format!("{address}, where a {} is", object.kind)
            }
            Some((start, object)) => format!("{address}, inside the {} at {start}", object.kind),
            None => format!("{address}, where no {kind} is"),
        };
        let milestones = former.or(present.map(|(_, object)| object.payload.milestones.get()));
        let history = milestones
            .map_or(format!("no {kind} is known to have been put there"), |it| it.describe());
        let unnamed = match problem {
            Problem::WrongKind { .. } if former.is_none() => Rule::WrongKind,
            _ => Rule::MissingObject,
        };
        let finding = self.flag(
            rule.unwrap_or(unnamed),
            field,
            found,
            format!("the address of a live {kind}"),
        );
        finding.subject = element.map(|element| format!("element {element} of {field}"));
        finding.with_history(address.non_null().map(|_| history));
        None
    }

    /// Notes that the command reads the object, unless something has been put over it.
    #[inline]
    pub fn intact_object(
        &mut self,
        object: &'a Object<Rc<Lifetime>>,
        (field, element): (&'static str, Option<usize>),
        address: Address,
    ) -> Option<&'a Object<Rc<Lifetime>>> {
        // Most traces have neither, and then the object's lifetime need not be fetched from memory.
        if self.known.lifetimes.has_flaws_or_spoils {
            self.flaws_of_named.extend(object.payload.flaw.clone());
            let milestones = object.payload.milestones.get();
            if milestones.has_ended() {
                let kind = object.kind;
                let found = format!("{address}, where the {kind} has been overwritten");
                let allowed = format!("the address of a live {kind}");
                let finding = self.flag(Rule::OverwrittenObject, field, found, allowed);
                finding.subject = element.map(|element| format!("element {element} of {field}"));
                finding.with_history(Some(milestones.describe()));
                return None;
            }
        }
        self.footprint.add(Use::Objects, object.range(address));
        Some(object)
    }

    /// Checks the one object that a record works on.
    pub fn source_object(&mut self, record: &Record<'_>, rule: Rule) {
        let Some(source) = &record.input.operation.definition().source else { return };
        if let Some((address, kind)) = record.source_object()
            && let Some(object) = self.object(Some(rule), (source.member, None), (address, kind))
        {
            self.object_not_written(source.member, object.range(address));
        }
    }

    pub fn flag_stale_bottom_level(
        &mut self,
        field: &'static str,
        bottom_level: &Lifetime,
        cluster: Milestones,
    ) -> &mut Finding {
        let fate = if cluster.has_ended() { "is gone" } else { "has moved" };
        let found = format!("made of a {} that {fate}", cluster.kind);
        let history =
            format!("{}; {}", bottom_level.milestones.get().describe(), cluster.describe());
        self.flag(Rule::StaleBottomLevel, field, found, "built again first")
            .warning_if(!cluster.has_ended())
            .with_history(Some(history))
    }
}
