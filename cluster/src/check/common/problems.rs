//! Findings for what keeps a record of the scene from being decoded.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::record::Problem;

impl CommandCheck<'_> {
    /// Flags the problem, if decoding met one.
    pub fn decodes<T>(&mut self, decoded: Result<T, Problem>) {
        if let Err(problem) = decoded {
            self.problem(&problem, "");
        }
    }

    /// Flags what kept a record from being decoded. `within` says which part of it, if any.
    fn problem(&mut self, problem: &Problem, within: &str) {
        let finding = match *problem {
            Problem::Within { part, index, ref problem } => {
                return self.problem(problem, &format!(" in {part} {index}"));
            }
            Problem::Unreadable { field, element, address } => {
                let rule = if element == 0 { Rule::WildPointer } else { Rule::OutOfBounds };
                self.flag_wild_pointer(rule, field, address)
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
}
