//! The dependencies between a render pass and the commands outside it, which can be links of a chain.

use ash::vk;
use cluster::context::{Barrier, Scope, Stages};

pub struct SubpassDependency {
    pub source_subpass: u32,
    pub destination_subpass: u32,
    pub source: Scope,
    pub destination: Scope,
}

/// Those between two subpasses are left out, since any two graphics stages count as a chain.
#[derive(Default)]
pub struct RenderPass {
    pub at_start: Vec<Barrier>,
    pub at_end: Vec<Barrier>,
}

/// Whatever stages the subpass's side names, it has only the subpass's own commands. `nothing` is the
/// stage that stands for none on that side.
fn inside(scope: Scope, nothing: Stages) -> Scope {
    let names_some = scope.stages.intersects(Stages(!nothing.0));
    Scope::new(if names_some { Stages::ALL_GRAPHICS } else { Stages::NONE }, scope.accesses)
}

impl FromIterator<SubpassDependency> for RenderPass {
    fn from_iter<T: IntoIterator<Item = SubpassDependency>>(dependencies: T) -> Self {
        let mut pass = Self::default();
        for it in dependencies {
            if it.source_subpass == vk::SUBPASS_EXTERNAL {
                let destination = inside(it.destination, Stages::BOTTOM_OF_PIPE);
                pass.at_start.push(Barrier::new(it.source, destination, None));
            } else if it.destination_subpass == vk::SUBPASS_EXTERNAL {
                let source = inside(it.source, Stages::TOP_OF_PIPE);
                pass.at_end.push(Barrier::new(source, it.destination, None));
            }
        }
        pass
    }
}
