//! What the user has chosen to see.

use super::colouring::Colouring;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum ViewScope {
    Record,
    BottomLevel,
    #[default]
    Frame,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct ViewOptions {
    pub scope: ViewScope,
    pub colouring: Colouring,
    pub wireframe: bool,
    pub boxes: bool,
    pub limits: bool,
}
