// NeurphologyJ's steps as the paper gives them, with ImageJ's own commands. The peer of tests and benchmarks.
// Argument: lines of  path|lowc|lowi|nwidth|psize.  Prints for each:
// steps <skeleton pixels> <soma area> <somata> <attachment points> <ending points> <milliseconds>

setBatchMode(true);
run("Set Measurements...", "area");
jobs = split(getArgument(), "\n");
for (j = 0; j < jobs.length; j++) {
    job = split(jobs[j], "|");
    open(job[0]);
    rename("I");
    run("Set Scale...", "distance=0 known=0 unit=pixel");
    run("Options...", "iterations=1 count=1 black");
    started = getTime();

    copy("I", "blur");
    run("Gaussian Blur...", "sigma=1");
    combine("Subtract", "I", "blur", "contrast");
    keepFrom(parseInt(job[1]) + 1);
    copy("I", "flat");
    run("Subtract Background...", "rolling=50");
    keepFrom(parseInt(job[2]) + 1);
    combine("OR", "contrast", "flat", "keep");
    run("Divide...", "value=255");
    combine("Multiply", "I", "keep", "new");

    copy("new", "soma");
    run("Minimum...", "radius=" + job[3]);
    run("Maximum...", "radius=" + job[3]);
    keepFrom(1);
    somata = particles();
    somaArea = pixels();

    selectImage("new");
    keepFrom(1);
    setThreshold(255, 255);
    run("Analyze Particles...", "size=" + (parseInt(job[4]) + 1) + "-Infinity pixel show=Masks");
    rename("skeleton");
    run("Grays");
    run("Skeletonize");
    combine("Subtract", "skeleton", "soma", "length");
    skeleton = pixels();

    copy("soma", "dilated");
    run("Dilate");
    run("Options...", "iterations=1 count=7 black");
    combine("AND", "dilated", "skeleton", "stem");
    attachments = endsOutside("stem", "soma");
    endings = endsOutside("length", "dilated");

    print("steps", skeleton, somaArea, somata, attachments, endings, getTime() - started);
    close("*");
}

function copy(source, title) {
    selectImage(source);
    run("Duplicate...", "title=" + title);
}

function combine(operation, first, second, title) {
    imageCalculator(operation + " create", first, second);
    rename(title);
}

function keepFrom(level) {
    setThreshold(level, 65535, "raw");
    run("Convert to Mask");
}

function endsOutside(lines, excluded) {
    copy(lines, lines + "-eroded");
    run("Erode");
    combine("Subtract", lines, lines + "-eroded", lines + "-ends");
    combine("Subtract", lines + "-ends", excluded, lines + "-points");
    return particles();
}

function particles() {
    run("Clear Results");
    setThreshold(255, 255);
    run("Analyze Particles...", "display");
    resetThreshold();
    return nResults;
}

function pixels() {
    getHistogram(values, counts, 256);
    return counts[255];
}
