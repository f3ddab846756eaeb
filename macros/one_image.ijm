// Trace one image, and print its numbers.
//     fiji-rrs macro macros/one_image.ijm neuron.tif
// Inside Fiji, with no argument, it takes the image in front.

if (getArgument() != "") open(getArgument());
run("RRS Trace Neurites...", "sensitivity=0.5");
print("neurite_length", getResult("neurite_length"), getResultString("unit"));
print("soma_count", getResult("soma_count"));
