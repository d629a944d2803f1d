//! What the checker makes of a command. It is the only judge of whether input is valid.

use cluster::Command;
use cluster::check::{Finding, Rule, Severity};

/// From the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    #[default]
    Accepted,
    /// There is a warning that may be about a real mistake.
    Doubted,
    Rejected,
}

impl Standing {
    pub fn of(finding: &Finding) -> Self {
        // As warnings, these say only that a usage flag, an access flag or a size which drivers ignore is off.
        const HARMLESS: [Rule; 12] = [
            Rule::BarrierAccess,
            Rule::InputUsage,
            Rule::BuildScratchBuffer,
            Rule::UpdateScratchBuffer,
            Rule::MicromapScratch,
            Rule::ScratchUsage,
            Rule::InfosBuffer,
            Rule::CountBuffer,
            Rule::AddressesBuffer,
            Rule::DestinationBuffer,
            Rule::ImplicitUsage,
            Rule::RegionSize,
        ];
        match finding.severity {
            Severity::Error => Self::Rejected,
            Severity::Warning if !HARMLESS.contains(&finding.rule) => Self::Doubted,
            Severity::Warning | Severity::Advice => Self::Accepted,
        }
    }
}

pub struct Verdict {
    /// That of the command's own parameters, and of its totals.
    pub parameters: Standing,
    /// By position.
    pub records: Vec<Standing>,
}

impl Verdict {
    pub fn new(command: &Command, findings: &[Finding]) -> Self {
        let mut parameters = Standing::Accepted;
        let mut records = vec![Standing::Accepted; command.len()];
        for finding in findings {
            let record = finding.place.and_then(|place| command.position_of(place.record?));
            let standing = record.map_or(&mut parameters, |position| &mut records[position]);
            *standing = Standing::of(finding).max(*standing);
        }
        Self { parameters, records }
    }

    pub fn rejects(&self, position: usize) -> bool {
        self.records[position] == Standing::Rejected
    }

    /// Whether the driver's promises hold for this record.
    pub fn is_sure_of(&self, position: usize) -> bool {
        self.parameters.max(self.records[position]) == Standing::Accepted
    }

    /// Whether the driver's promises hold for the whole command.
    pub fn is_sure(&self) -> bool {
        self.parameters == Standing::Accepted
            && self.records.iter().all(|&it| it == Standing::Accepted)
    }
}
