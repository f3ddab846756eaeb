// NeurphologyJ's interactive workflow: try settings on one typical image, and look at every step.
// Without options the command opens its dialog, where Preview shows each change at once.
// Its Save... button makes the profile for neurphologyj_high_throughput.ijm.

if (getArgument() == "") {
    run("RRS NeurphologyJ...");
} else {
    open(getArgument());
    run("RRS NeurphologyJ...", "show_steps=yes");
}
print("skeleton_pixels", getResult("skeleton_pixels"));
print("attachment points", getResult("root_count"));
print("ending points", getResult("tip_count"));
print("estimated:", getResultString("notes"));
