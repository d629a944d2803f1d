//! What the tests need, and the package that has it on each distribution.

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum PackageManager {
    Apt,
    Dnf,
    Pacman,
}

impl PackageManager {
    pub const ALL: [Self; 3] = [Self::Apt, Self::Dnf, Self::Pacman];

    /// From the text of `/etc/os-release`.
    pub fn of(release: &str) -> Option<Self> {
        let lines = release.lines();
        let ids = lines.filter_map(|it| it.strip_prefix("ID=").or(it.strip_prefix("ID_LIKE=")));
        ids.flat_map(|it| it.trim_matches(['"', '\'']).split(' ')).find_map(|id| match id {
            "debian" | "ubuntu" => Some(Self::Apt),
            "fedora" | "rhel" => Some(Self::Dnf),
            "arch" => Some(Self::Pacman),
            _ => None,
        })
    }

    pub fn install_command(self, packages: &[&Package]) -> String {
        let command = match self {
            Self::Apt => "apt install",
            Self::Dnf => "dnf install",
            Self::Pacman => "pacman -S",
        };
        let mut names: Vec<_> = packages.iter().map(|it| it.name(self)).collect();
        names.sort_unstable();
        names.dedup();
        format!("sudo {command} {}", names.join(" "))
    }
}

pub struct Package {
    apt: &'static str,
    dnf: &'static str,
    pacman: &'static str,
}

impl Package {
    const fn new(apt: &'static str, dnf: &'static str, pacman: &'static str) -> Self {
        Self { apt, dnf, pacman }
    }

    fn name(&self, manager: PackageManager) -> &'static str {
        match manager {
            PackageManager::Apt => self.apt,
            PackageManager::Dnf => self.dnf,
            PackageManager::Pacman => self.pacman,
        }
    }
}

pub const LAVAPIPE: Package =
    Package::new("mesa-vulkan-drivers", "mesa-vulkan-drivers", "vulkan-swrast");
pub const VALIDATION: Package =
    Package::new("vulkan-validationlayers", "vulkan-validation-layers", "vulkan-validation-layers");
pub const LOADER: Package = Package::new("libvulkan1", "vulkan-loader", "vulkan-icd-loader");

#[derive(Clone, Copy)]
pub enum File {
    /// In `/usr/bin`.
    Program(&'static str),
    Library(&'static str),
    /// In `/usr/share`.
    Data(&'static str),
}

/// What the tests on lavapipe need, of any version.
pub static FILES: &[(File, Package)] = &[
    (File::Program("Xvfb"), Package::new("xvfb", "xorg-x11-server-Xvfb", "xorg-server-xvfb")),
    (File::Program("xkbcomp"), Package::new("x11-xkb-utils", "xkbcomp", "xorg-xkbcomp")),
    (File::Program("vkcube"), Package::new("vulkan-tools", "vulkan-tools", "vulkan-tools")),
    (File::Program("vulkaninfo"), Package::new("vulkan-tools", "vulkan-tools", "vulkan-tools")),
    (File::Program("cmake"), Package::new("cmake", "cmake", "cmake")),
    (File::Program("make"), Package::new("make", "make", "make")),
    (File::Library("libEGL.so.1"), Package::new("libegl1", "libglvnd-egl", "libglvnd")),
    (File::Library("libEGL_mesa.so.0"), Package::new("libegl-mesa0", "mesa-libEGL", "mesa")),
    (File::Library("libGL.so.1"), Package::new("libgl1", "libglvnd-glx", "libglvnd")),
    (
        File::Library("libxkbcommon-x11.so.0"),
        Package::new("libxkbcommon-x11-0", "libxkbcommon-x11", "libxkbcommon-x11"),
    ),
    (File::Library("libXcursor.so.1"), Package::new("libxcursor1", "libXcursor", "libxcursor")),
    (File::Library("libXi.so.6"), Package::new("libxi6", "libXi", "libxi")),
    (File::Data("X11/xkb"), Package::new("xkb-data", "xkeyboard-config", "xkeyboard-config")),
    (File::Data("glmark2/models/bunny.obj"), Package::new("glmark2-data", "glmark2", "glmark2")),
];
