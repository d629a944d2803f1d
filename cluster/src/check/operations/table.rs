//! The one place that leads from an operation to its checks.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::check::state::RecordFacts;
use crate::record::{Operation, Record};

type RecordCheck = fn(&mut CommandCheck<'_>, &Record<'_>) -> RecordFacts;

pub struct OperationChecks {
    /// Runs for each record.
    pub record: RecordCheck,
    /// Runs after the last record.
    pub totals: fn(&mut CommandCheck<'_>),
    /// The rule on the alignment of destinations, if the operation has one of its own.
    pub alignment_rule: Option<Rule>,
}

impl OperationChecks {
    fn of_records(record: RecordCheck) -> Self {
        Self { record, totals: |_| {}, alignment_rule: None }
    }

    fn of_ordinary_builds(record: RecordCheck) -> Self {
        Self { record, totals: |check| check.overlaps_in_call(), alignment_rule: None }
    }

    fn of_triangles(record: RecordCheck, alignment_rule: Rule) -> Self {
        Self {
            record,
            totals: |check| check.triangle_totals(),
            alignment_rule: Some(alignment_rule),
        }
    }
}

pub fn checks_of(operation: Operation) -> OperationChecks {
    match operation {
        Operation::Move => OperationChecks::of_records(|check, record| {
            check.source_object(record, Rule::MoveSource);
            RecordFacts::Plain
        }),
        Operation::BuildBottomLevel => OperationChecks {
            record: |check, record| check.bottom_level(record),
            totals: |check| check.reference_total(),
            alignment_rule: None,
        },
        Operation::BuildCluster => OperationChecks::of_triangles(
            |check, record| check.triangles(record),
            Rule::ClusterAlignment,
        ),
        Operation::BuildTemplate => OperationChecks::of_triangles(
            |check, record| check.triangles(record),
            Rule::TemplateAlignment,
        ),
        Operation::Instantiate => OperationChecks::of_triangles(
            |check, record| check.instantiation(record),
            Rule::InstanceAlignment,
        ),
        Operation::GetTemplateIndices => OperationChecks::of_records(|check, record| {
            check.source_object(record, Rule::IndicesSource);
            RecordFacts::Plain
        }),
        Operation::BuildTopLevel => {
            OperationChecks::of_ordinary_builds(|check, record| check.top_level(record))
        }
        Operation::BuildMeshes => {
            OperationChecks::of_ordinary_builds(|check, record| check.meshes(record))
        }
        Operation::BuildMeshesNv => {
            OperationChecks::of_ordinary_builds(|check, record| check.meshes_nv(record))
        }
        Operation::BuildMicromaps => {
            OperationChecks::of_ordinary_builds(|check, record| check.micromaps(record))
        }
        Operation::Copy => OperationChecks::of_records(|check, record| check.copy(record)),
        Operation::TraceRays => {
            OperationChecks::of_records(|check, record| check.trace_rays(record))
        }
    }
}
