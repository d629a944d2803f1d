//! Stage and access masks that fit in 32 bits, and need no feature but ray tracing pipelines.

use cluster::context::{Accesses, Scope, Stages};

const EVERY_ACCESS: Accesses = Accesses::MEMORY_READ.union(Accesses::MEMORY_WRITE);

pub fn source(scope: Scope) -> Scope {
    plain(scope, Stages::TOP_OF_PIPE)
}

pub fn destination(scope: Scope) -> Scope {
    plain(scope, Stages::BOTTOM_OF_PIPE)
}

/// The stages that a replay has. Compute shaders stand in for the others, so that chains stay whole.
fn plain_stages(stages: Stages) -> Stages {
    let same = Stages::TOP_OF_PIPE
        | Stages::DRAW_INDIRECT
        | Stages::BOTTOM_OF_PIPE
        | Stages::ALL_COMMANDS
        | Stages::RAY_TRACING_SHADER;
    let builds = Stages::ACCELERATION_STRUCTURE_BUILD | Stages::ACCELERATION_STRUCTURE_COPY;
    let transfers =
        Stages::ALL_TRANSFER | Stages::COPY | Stages::RESOLVE | Stages::BLIT | Stages::CLEAR;
    let others = Stages(!(same | builds | transfers | Stages::HOST).0);
    let groups = [
        (builds, Stages::ACCELERATION_STRUCTURE_BUILD),
        (transfers, Stages::ALL_TRANSFER),
        (others, Stages::COMPUTE_SHADER),
    ];
    let named = groups.into_iter().filter(|&(group, _)| stages.intersects(group));
    named.fold(stages & same, |all, (_, stage)| all | stage)
}

/// One side of a barrier, with only the accesses that its stages can have. `none` stands for no stage.
fn plain(scope: Scope, none: Stages) -> Scope {
    let stages = plain_stages(scope.stages);
    let build = Stages::ACCELERATION_STRUCTURE_BUILD;
    let rays = Stages::RAY_TRACING_SHADER;
    let shaders = rays | Stages::COMPUTE_SHADER;
    let mut accesses = scope.accesses;
    if accesses.intersects(Accesses::SHADER_SAMPLED_READ | Accesses::SHADER_STORAGE_READ) {
        accesses |= Accesses::SHADER_READ;
    }
    if accesses.intersects(Accesses::SHADER_STORAGE_WRITE) {
        accesses |= Accesses::SHADER_WRITE;
    }
    let possible = [
        (Accesses::ACCELERATION_STRUCTURE_READ, build | rays),
        (Accesses::ACCELERATION_STRUCTURE_WRITE, build),
        (Accesses::SHADER_READ, build | shaders),
        (Accesses::SHADER_WRITE, shaders),
        (Accesses::TRANSFER_READ | Accesses::TRANSFER_WRITE, build | Stages::ALL_TRANSFER),
        (Accesses::INDIRECT_COMMAND_READ, build | Stages::DRAW_INDIRECT),
    ];
    let possible =
        possible.into_iter().filter(|&(_, of)| stages.intersects(of | Stages::ALL_COMMANDS));
    let possible = possible.fold(EVERY_ACCESS, |all, (access, _)| all | access);
    Scope::new(if stages == Stages::NONE { none } else { stages }, accesses & possible)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_barrier_keeps_what_matters_to_builds_and_gains_nothing() {
        let reads = Accesses::ACCELERATION_STRUCTURE_READ | Accesses::SHADER_STORAGE_READ;
        let side = |stages| plain(Scope::new(stages, reads), Stages::TOP_OF_PIPE);
        assert_eq!(
            side(Stages::FRAGMENT_SHADER),
            Scope::new(Stages::COMPUTE_SHADER, Accesses::SHADER_READ)
        );
        assert_eq!(
            side(Stages::ACCELERATION_STRUCTURE_COPY),
            Scope::new(
                Stages::ACCELERATION_STRUCTURE_BUILD,
                Accesses::ACCELERATION_STRUCTURE_READ | Accesses::SHADER_READ
            )
        );
        assert_eq!(side(Stages::HOST), Scope::new(Stages::TOP_OF_PIPE, Accesses::NONE));
    }
}
