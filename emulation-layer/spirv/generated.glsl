// For Vulkan 1.1. `./dev shaders` writes this from build.rs.
