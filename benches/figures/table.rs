//! Prints figures as rows of a Markdown table.

#[derive(Clone, Copy)]
pub enum Unit {
    Seconds,
    Bytes,
}

pub fn heading() {
    println!("| Figure | Ours | Baseline | Ratio | Target |\n|---|--:|--:|--:|---|");
}

pub fn row(figure: &str, unit: Unit, [ours, baseline]: [f64; 2], target: Option<f64>) {
    let text = |value: f64| match unit {
        Unit::Seconds if value < 0.01 => format!("{:.2} ms", value * 1e3),
        Unit::Seconds => format!("{:.0} ms", value * 1e3),
        Unit::Bytes => cluster::byte_size(value as u64),
    };
    let ratio = ours / baseline;
    let target = target.map_or(String::new(), |most| {
        format!("{most}, {}", if ratio <= most { "met" } else { "**missed**" })
    });
    let digits = if ratio < 0.1 { 4 } else { 2 };
    println!("| {figure} | {} | {} | {ratio:.digits$} | {target} |", text(ours), text(baseline));
}
