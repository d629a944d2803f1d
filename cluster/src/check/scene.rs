//! The checks on the commands around clusters.

use std::collections::HashSet;
use std::rc::Rc;

use super::lives::{Life, Origin, Story};
use super::rays::Rays;
use super::{Review, Rule};
use crate::{ObjectKind, Operation, Problem, Record};

const REFERENCE: &str = "accelerationStructureReference";

/// The CLAS of a BLAS that has fared worst since the BLAS was built, if any was disturbed at all.
pub fn spoiler(bottom_level: &Life) -> Option<Story> {
    let Origin::Clusters(clusters) = &bottom_level.origin else { return None };
    let disturbed = clusters.iter().map(|it| it.story.get()).filter(Story::is_disturbed);
    disturbed.min_by_key(|story| !story.has_ended())
}

impl Review<'_> {
    pub(super) fn scene_record(&mut self, record: &Record<'_>, rays: &mut Rays) -> Origin {
        let operation = self.input.operation;
        let problem = match operation {
            Operation::BuildTopLevel => return self.top_level(record, rays),
            Operation::TraceRays => {
                self.trace_rays(record, rays);
                None
            }
            Operation::BuildMeshesNv if !self.geometries_nv(record) => None,
            Operation::BuildMeshes | Operation::BuildMeshesNv => record.meshes().err(),
            Operation::BuildMicromaps => record.micromaps().err(),
            _ => None,
        };
        problem.inspect(|problem| self.problem(problem, ""));
        Origin::Plain
    }

    /// Flags what kept a record from being decoded. `within` says which part of it, if any.
    fn problem(&mut self, problem: &Problem, within: &str) {
        let finding = match *problem {
            Problem::Within { part, index, ref problem } => {
                return self.problem(problem, &format!(" in {part} {index}"));
            }
            Problem::Unreadable { field, element, address } => {
                let rule = if element == 0 { Rule::WildPointer } else { Rule::OutOfBounds };
                self.wild(rule, field, address)
                    .about(format!("the address of element {element} of {field}"))
            }
            Problem::IndexTooHigh { index, count } => {
                let allowed = format!("below the {count} vertices that were declared");
                self.flag(Rule::OutOfBounds, "indexData", index, allowed).about("an index")
            }
            Problem::VertexFormat(raw) => {
                self.flag(Rule::UnusableGeometry, "vertexFormat", raw, "a format for positions")
            }
            Problem::UnknownIndexType(raw) => {
                self.flag(Rule::UnusableGeometry, "indexType", raw, "a VkIndexType")
            }
            _ => return,
        };
        finding.subject.get_or_insert(finding.field.to_owned()).push_str(within);
    }

    fn top_level(&mut self, record: &Record<'_>, rays: &mut Rays) -> Origin {
        record.check_instances().err().inspect(|problem| self.problem(problem, ""));
        let (mut seen, mut of_clusters) = (HashSet::new(), Vec::new());
        for (index, instance) in record.instances().enumerate() {
            let Some(address) = instance.info().reference.non_null() else { continue };
            let (subject, before) =
                (|| format!("the BLAS of instance {index}"), self.findings.len());
            let found = self.object(
                Some(Rule::InvalidInstance),
                (REFERENCE, None),
                (address, ObjectKind::BottomLevel),
            );
            self.findings[before..].iter_mut().for_each(|it| _ = it.about(subject()));
            let Some(life) = found.map(|object| &object.payload) else { continue };
            if matches!(life.origin, Origin::Clusters(_)) && seen.insert(address) {
                match spoiler(life) {
                    Some(cluster) => _ = self.stale(REFERENCE, life, cluster).about(subject()),
                    None => of_clusters.push(Rc::clone(life)),
                }
            }
        }
        rays.has_met_clusters |= !seen.is_empty();
        if seen.is_empty() { Origin::Plain } else { Origin::BottomLevels(of_clusters.into()) }
    }

    pub(super) fn stale(
        &mut self,
        field: &'static str,
        bottom_level: &Life,
        cluster: Story,
    ) -> &mut super::Finding {
        let found = if cluster.has_ended() {
            "made of a CLAS that is gone"
        } else {
            "made of a CLAS that has moved"
        };
        let history = format!("{}; {}", bottom_level.story.get().tell(), cluster.tell());
        self.flag(Rule::StaleBottomLevel, field, found, "built again first")
            .warning_if(!cluster.has_ended())
            .after(Some(history))
    }
}
