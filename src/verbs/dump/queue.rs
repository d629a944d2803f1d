//! What stands between a command and the previous captured one on its queue.

use std::io::{self, Write};

use cluster::context::CommandContext;
use serde_json::{Value, json};

pub fn print(out: &mut impl Write, context: &CommandContext) -> io::Result<()> {
    let Some(queue) = &context.queue else { return Ok(()) };
    let steps = if queue.steps.is_empty() { " nothing" } else { "" };
    writeln!(
        out,
        "  queue {}, batch {}; since its previous command:{steps}",
        queue.queue, queue.batch
    )?;
    queue.steps.iter().try_for_each(|step| writeln!(out, "    {step}"))
}

/// The keys to add to the command's line.
pub fn to_json(context: &CommandContext) -> Value {
    let Some(queue) = &context.queue else { return json!({}) };
    let steps: Vec<_> = queue.steps.iter().map(ToString::to_string).collect();
    json!({"queue": queue.queue, "batch": queue.batch, "steps": steps})
}
