cmake_minimum_required(VERSION 3.16)
project(repro C)

# The headers have to be of version 1.4.325 or later.
find_package(Vulkan REQUIRED)

add_executable(repro main.c)
set_target_properties(repro PROPERTIES C_STANDARD 11)
target_link_libraries(repro PRIVATE Vulkan::Vulkan)
add_custom_command(TARGET repro POST_BUILD VERBATIM
    COMMAND ${CMAKE_COMMAND} -E copy_if_different ${CMAKE_CURRENT_SOURCE_DIR}/data.bin $<TARGET_FILE_DIR:repro>)
