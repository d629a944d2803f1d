//! Holds a command against those that may still be running.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::synchronisation::{Footprint, Hazards, PendingCommand, Synchronised, Use};
use crate::check::unjudged::Unjudged;
use crate::identities::{AddressRange, QueueId};
use crate::trace::Place;
use crate::trace::context::Scope;
use crate::vk::{Accesses, Stages};

const FIELD: &str = "synchronisation";

/// The gravest comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Lack {
    Execution,
    Visibility,
    /// The writes are visible in the stage, but to another access.
    Access,
}

/// Two commands use the same bytes, and at least one writes them.
struct Race<'a> {
    lack: Lack,
    earlier: &'a PendingCommand,
    /// Of the earlier command, and of the later.
    uses: [Use; 2],
    range: AddressRange,
}

/// The command that is being checked.
struct Later<'a> {
    queue: QueueId,
    synchronised: Synchronised,
    footprint: &'a Footprint,
}

impl Later<'_> {
    fn race_with<'p>(&self, earlier: &'p PendingCommand) -> Option<Race<'p>> {
        // Of several TLAS, one may be built on another queue while an older one is traced.
        let has_other_choice = self.footprint.traced.as_ref().is_some_and(|it| !it.is_only_one);
        if has_other_choice && earlier.submitted.queue != self.queue {
            return None;
        }
        let all_uses = || Use::READS.into_iter().chain(Use::WRITES);
        let pairs = all_uses().flat_map(|then| all_uses().map(move |now| [then, now]));
        let races = pairs.filter_map(|uses| {
            let (lack, range) = self.lack(earlier, uses)?;
            Some(Race { lack, earlier, uses, range })
        });
        races.min_by_key(|race| race.lack)
    }

    fn lack(
        &self,
        earlier: &PendingCommand,
        [then, now]: [Use; 2],
    ) -> Option<(Lack, AddressRange)> {
        let before = (&earlier.footprint, then);
        let after = (self.footprint, now);
        let ((writer, written), (user, used)) = match (then.is_write(), now.is_write()) {
            (false, false) => return None,
            (true, _) => (before, after),
            (false, true) => (after, before),
        };
        if !user.may_touch(used, writer.hull(written)) {
            return None;
        }
        let shared = || writer.shared_with(written, (user, used));
        let stages = self.synchronised.stages;
        let order = earlier.submitted.order_on(self.queue);
        let Some(order) = order.filter(|order| order.is_before(stages)) else {
            return Some((Lack::Execution, shared().next()?));
        };
        // A write after a read only has to wait.
        if !then.is_write() {
            return None;
        }
        let any = if now.is_write() { Accesses::MEMORY_WRITE } else { Accesses::MEMORY_READ };
        let visible = order.visible_to(stages, self.synchronised.accesses(now) | any);
        if writer.hull(written).position_in(&visible).is_some() {
            return None;
        }
        let visible_somehow = order.visible_to(stages, Accesses(u64::MAX));
        let hidden = shared().filter(|range| range.position_in(&visible).is_none());
        let lacks = hidden.map(|range| match range.position_in(&visible_somehow) {
            Some(_) => (Lack::Access, range),
            None => (Lack::Visibility, range),
        });
        lacks.min_by_key(|&(lack, _)| lack)
    }
}

impl CommandCheck<'_> {
    pub fn synchronisation(&mut self, hazards: &mut Hazards) {
        let Some(context) = &self.context.queue else {
            if !self.command.header.carried {
                self.cannot_judge(Unjudged::Synchronisation);
            }
            return hazards.forget_all();
        };
        if !hazards.follow(context) {
            self.cannot_judge(Unjudged::Synchronisation);
        }
        self.position = None;
        let mut footprint = std::mem::take(&mut self.footprint);
        footprint.finish();
        let synchronised = Synchronised::of(self.input);
        let later = Later { queue: context.queue, synchronised, footprint: &footprint };
        // The builds of one call have rules of their own.
        let call = &self.learnt.call.commands;
        let others = hazards.pending.iter().rev().filter(|it| !call.contains(&it.place.command));
        if let Some(race) = others.filter_map(|it| later.race_with(it)).min_by_key(|race| race.lack)
        {
            self.flag_race(&race, &later);
        }
        let reads_data = [Use::Records, Use::Inputs].iter().any(|&it| footprint.hull(it).size > 0);
        if reads_data && hazards.take_unordered_dispatch(context.queue, synchronised.stages) {
            self.flag_unordered_dispatch(synchronised);
        }
        if footprint.traced.as_ref().is_none_or(|traced| traced.is_only_one) {
            hazards.add(context.queue, Place::of(self.command, None), synchronised, footprint);
        }
    }

    fn flag_race(&mut self, race: &Race<'_>, later: &Later<'_>) {
        let Race { lack, earlier, uses: [then, now], range } = *race;
        let scope = |synchronised: Synchronised, usage| {
            let accesses =
                if then.is_write() { synchronised.accesses(usage) } else { Accesses::NONE };
            Scope::new(synchronised.stage, accesses)
        };
        let destination = scope(later.synchronised, now);
        let allowed = if earlier.submitted.queue == later.queue {
            format!("a barrier from {} to {destination}", scope(earlier.synchronised, then))
        } else {
            format!(
                "a semaphore that queue {} signals and queue {} waits for at {}",
                earlier.submitted.queue, later.queue, destination.stages
            )
        };
        let (rule, found) = match lack {
            Lack::Execution => (Rule::MissingBarrier, "missing"),
            Lack::Visibility => (Rule::MissingBarrier, "one of execution only, for these bytes"),
            Lack::Access => (Rule::BarrierAccess, "for another access"),
        };
        let verb = |usage: Use| if usage.is_write() { "writes" } else { "reads" };
        let Place { command, operation, .. } = earlier.place;
        let history = format!(
            "command {command} {} {} at {}, where command {} {} {}",
            verb(then),
            then.name(),
            range.start,
            self.command.header.index,
            verb(now),
            now.name()
        );
        let mut traced =
            [&earlier.footprint, later.footprint].into_iter().flat_map(|it| &it.traced);
        let is_unsure = traced.any(|traced| !traced.is_certain);
        self.flag(rule, FIELD, found, allowed)
            .about(format!("the dependency on command {command} ({operation})"))
            .warning_if(is_unsure)
            .with_history(Some(history));
    }

    fn flag_unordered_dispatch(&mut self, synchronised: Synchronised) {
        let mut accesses = Accesses::SHADER_READ;
        if self.input.operation.is_of_clusters() {
            accesses |= synchronised.accesses(Use::Records);
        }
        let source = Scope::new(Stages::COMPUTE_SHADER, Accesses::SHADER_WRITE);
        let allowed =
            format!("a barrier from {source} to {}", Scope::new(synchronised.stage, accesses));
        let history = "a trace does not show what a shader writes; this matters if it writes the command's input";
        self.flag(Rule::UnorderedDispatch, FIELD, "missing", allowed)
            .about("the dependency on the dispatch before it")
            .with_history(Some(history.to_owned()));
    }
}
