//! Advice on clusters that are valid, and far wider than the others of their command.

use crate::check::Rule;
use crate::check::command_check::CommandCheck;
use crate::record::Source;

/// Ordinary meshes reach about 6, and a command may mix meshes and levels of detail.
const WIDTH_OVER_MEDIAN: f32 = 50.0;
/// Fewer have no telling median.
const FEWEST_CLUSTERS: usize = 8;
const MOST_OF_A_COMMAND: usize = 3;
const MOST_OF_A_DEVICE: usize = 8;

impl CommandCheck<'_> {
    pub fn oversized_clusters(&mut self) {
        let mut widths = std::mem::take(&mut self.widths);
        widths.retain(|&(width, _)| width > 0.0);
        if widths.len() < FEWEST_CLUSTERS {
            return;
        }
        let middle = widths.len() / 2;
        let (_, &mut (median, _), _) =
            widths.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0));
        // A cluster that is built every frame has another record each time, but much the same width.
        let named = &self.learnt.oversized;
        let is_new = |width: f32| named.iter().all(|it| !(0.5..=2.0).contains(&(width / it)));
        widths.retain(|&(width, _)| width > WIDTH_OVER_MEDIAN * median && is_new(width));
        widths.sort_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        widths.truncate(MOST_OF_A_COMMAND.min(MOST_OF_A_DEVICE - named.len()));
        for (width, position) in widths {
            self.position = Some(position);
            self.learnt.oversized.push(width);
            let found =
                format!("{width:?}, or {:?} times the command's median", (width / median).round());
            let allowed =
                format!("nearer to that, {median:?}, as each ray in its box has to test it");
            self.flag(Rule::OversizedCluster, Source::Vertices.name(), found, allowed)
                .about("the width of the cluster");
        }
        self.position = None;
    }
}
