// NeurphologyJ's interactive workflow: try settings on one typical image, and look at every step.
// The option "dialog" opens the dialog where there is a display, and Preview there shows each change at once.
// Its Save... button makes a profile for neurphologyj_high_throughput.ijm.

if (getArgument() != "") open(getArgument());
run("RRS NeurphologyJ...", "dialog show_steps");
print("skeleton_pixels", getResult("skeleton_pixels"));
print("attachment points", getResult("root_count"));
print("ending points", getResult("tip_count"));
print("estimated:", getResultString("notes"));
