// Trace every image in a folder, and save the rows beside them as neurites.csv.
//     fiji-rrs macro macros/folder.ijm FOLDER

folder = getArgument();
if (folder == "") folder = getDirectory("Choose a folder of images");
names = Array.sort(getFileList(folder));
setBatchMode(true);
for (i = 0; i < names.length; i++) {
    if (matches(toLowerCase(names[i]), "[^.].*\\.(tiff?|png|jpe?g)")) {
        open(folder + "/" + names[i]);
        run("RRS Trace Neurites...", "");
        close();
    }
}
saveAs("Results", folder + "/neurites.csv");
