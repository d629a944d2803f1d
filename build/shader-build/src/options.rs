//! What a build script says about its shaders.

/// The oldest Vulkan that the shaders have to run on.
#[derive(Clone, Copy)]
pub enum Oldest {
    /// What acceleration structures require, and so all that a layer can count on.
    Vulkan1_1,
    Vulkan1_2,
}

pub struct Options {
    pub oldest: Oldest,
    /// The text of `generated.glsl`.
    pub generated: String,
}

impl Options {
    pub fn new(oldest: Oldest, generated: &str) -> Self {
        Self { oldest, generated: generated.replace("\r\n", "\n") }
    }

    /// The generated definitions, after a line that names the Vulkan version.
    pub fn to_text(&self) -> String {
        format!("{}{}", heading(self.oldest), self.generated)
    }

    pub fn from_text(text: &str) -> Option<Self> {
        [Oldest::Vulkan1_1, Oldest::Vulkan1_2]
            .into_iter()
            .find_map(|oldest| Some(Self::new(oldest, text.strip_prefix(heading(oldest))?)))
    }
}

fn heading(oldest: Oldest) -> &'static str {
    match oldest {
        Oldest::Vulkan1_1 => "// For Vulkan 1.1. `./dev shaders` writes this from build.rs.\n",
        Oldest::Vulkan1_2 => "// For Vulkan 1.2. `./dev shaders` writes this from build.rs.\n",
    }
}
