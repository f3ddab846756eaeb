// Run a whole plate. Its folder holds the images and plate-map.csv, and gets the results.
//     fiji-rrs macro macros/plate.ijm FOLDER

folder = getArgument();
if (folder == "") folder = getDirectory("Choose a plate's folder");
run("RRS Batch...", "input=[" + folder + "] plate_map=[" + folder + "/plate-map.csv]");
print("images", nResults);
