# `clastrace capture --emulate -- sh insert.sh FOLDER PROGRAM...` puts the layer in FOLDER between the two of
# clastrace. They come first in both lists, and some loaders go by the order of the folders.
folder=$1
shift
export VK_LAYER_PATH="${VK_LAYER_PATH%%:*}:$folder:${VK_LAYER_PATH#*:}"
export VK_INSTANCE_LAYERS="${VK_INSTANCE_LAYERS%%:*}:VK_LAYER_TEST_watching:${VK_INSTANCE_LAYERS#*:}"
exec "$@"
