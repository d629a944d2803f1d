// For Vulkan 1.2. `./dev shaders` writes this from build.rs.
