// NeurphologyJ's high-throughput workflow: the same settings for every image in a folder.
//     fiji-rrs macro macros/neurphologyj_high_throughput.ijm FOLDER
// Put your own values below, or "profile=[path]". The rows are saved as neurphologyj.csv.

settings = "contrast_level=19 soma_intensity=245 neurite_width=6 particle_size=15";

folder = getArgument();
if (folder == "") folder = getDirectory("Choose a folder of images");
names = Array.sort(getFileList(folder));
setBatchMode(true);
for (i = 0; i < names.length; i++) {
    if (matches(toLowerCase(names[i]), "[^.].*\\.(tiff?|png|jpe?g)")) {
        open(folder + "/" + names[i]);
        run("RRS NeurphologyJ...", settings);
        close();
    }
}
saveAs("Results", folder + "/neurphologyj.csv");
