//! The commands, records and addresses that a finding's text names.

use std::str::FromStr;

use cluster::{Address, CommandIndex, RecordIndex};
use egui::{Color32, Ui};

use crate::navigation::Action;

/// The number after `word`, and the text after that.
fn number_after<'a, T: FromStr>(text: &'a str, word: &str) -> Option<(T, &'a str)> {
    let rest = text.strip_prefix(word)?;
    let (digits, rest) =
        rest.split_at(rest.find(|it: char| !it.is_alphanumeric()).unwrap_or(rest.len()));
    Some((digits.parse().ok()?, rest))
}

/// The link that the text starts with, and the text after it.
fn leading_link(text: &str) -> Option<(Action, &str)> {
    if let Some((address, rest)) = number_after::<Address>(text, "0x") {
        // Smaller numbers in hex are flags and masks.
        return (address.0 > 0xff).then_some((Action::AddressHistory(address), rest));
    }
    let (command, rest) = number_after::<CommandIndex>(text, "command ")?;
    // A place has its operation between the two.
    let after_operation = rest.strip_prefix(" (").and_then(|it| Some(it.split_once(')')?.1));
    Some(match number_after::<RecordIndex>(after_operation.unwrap_or(rest), ", record ") {
        Some((record, rest)) => (Action::ShowNamed(command, Some(record)), rest),
        None => (Action::ShowNamed(command, None), rest),
    })
}

/// Each link with its text, once.
fn links(text: &str) -> Vec<(&str, Action)> {
    let mut links = Vec::new();
    for (start, _) in text.char_indices() {
        let starts_word = !text[..start].ends_with(char::is_alphanumeric);
        if let Some((action, rest)) = leading_link(&text[start..]).filter(|_| starts_word)
            && !links.iter().any(|(_, known)| *known == action)
        {
            links.push((&text[start..text.len() - rest.len()], action));
        }
    }
    links
}

/// Shows a finding's text, and after it a link to each thing that it names.
pub fn text_with_links(
    ui: &mut Ui,
    text: &str,
    colour: Color32,
    actions: &mut Vec<Action>,
) -> egui::Response {
    let shown = ui.horizontal_wrapped(|ui| {
        let label = ui.colored_label(colour, text);
        for (name, action) in links(text) {
            if ui.link(format!("⏵ {name}")).clicked() {
                actions.push(action);
            }
        }
        label
    });
    shown.inner
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn records_commands_and_addresses_are_found_once_each() {
        let text = "é 0x2000 has flags 0x4 (CLAS built by command 1, record 20; moved to 0x2000 by \
            command 7; frame 2, command 8 (copy), record 3; no subcommand 5; the command is bad)";
        let record = |command, record| Action::ShowNamed(CommandIndex(command), record);
        assert_eq!(
            links(text),
            [
                ("0x2000", Action::AddressHistory(Address(0x2000))),
                ("command 1, record 20", record(1, Some(RecordIndex(20)))),
                ("command 7", record(7, None)),
                ("command 8 (copy), record 3", record(8, Some(RecordIndex(3)))),
            ]
        );
    }
}
