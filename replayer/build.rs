fn main() {
    shader_build::compile_all(shader_build::Oldest::Vulkan1_2, "");
}
