package fiji_rrs;

import ij.ImagePlus;
import ij.gui.Line;
import ij.gui.Roi;
import ij.io.FileInfo;
import ij.measure.Calibration;
import ij.process.ByteProcessor;
import ij.process.FloatPolygon;
import ij.process.ImageProcessor;
import java.io.File;

/** Reads an image, and never changes it. */
final class Pixels {
    private Pixels() {}

    static Object[] describe(ImagePlus image) {
        Calibration scale = image.getCalibration();
        return new Object[] {
            image.getTitle(), image.getWidth(), image.getHeight(), image.getBitDepth(),
            image.getNChannels(), image.getNSlices(), image.getNFrames(), image.getZ(), image.getT(),
            scale.pixelWidth, scale.pixelHeight, scale.getUnit(), scale.isSigned16Bit(),
            scale.frameInterval, scale.getTimeUnit(), scale.getYUnit(), fileOf(image),
            scale.pixelDepth, scale.getZUnit()
        };
    }

    private static String fileOf(ImagePlus image) {
        FileInfo file = image.getOriginalFileInfo();
        boolean isKnown = file != null && file.directory != null && file.fileName != null && !file.directory.isEmpty();
        return isKnown ? new File(file.directory, file.fileName).getPath() : "";
    }

    /** The plane on show comes from its processor, which alone has the edits of a virtual stack. */
    static Object[] plane(ImagePlus image, int channel, int slice, int frame) {
        int index = image.getStackIndex(channel, slice, frame);
        ImageProcessor plane =
                index == image.getCurrentSlice() ? image.getProcessor() : image.getStack().getProcessor(index);
        return new Object[] {plane.getPixels()};
    }

    /** An area as a mask, or a point or straight line as its coordinates. */
    static Object[] selection(ImagePlus image) {
        Roi roi = image.getRoi();
        if (roi == null || Traces.isTrace(roi)) {
            return new Object[] {"none"};
        }
        if (roi.isArea()) {
            ByteProcessor mask = new ByteProcessor(image.getWidth(), image.getHeight());
            mask.setValue(1);
            mask.fill(roi);
            return new Object[] {"area", mask.getPixels()};
        }
        if (roi.getType() != Roi.POINT && roi.getType() != Roi.LINE) {
            return new Object[] {"none"};
        }
        FloatPolygon points = points(roi);
        return new Object[] {roi.getType() == Roi.LINE ? "line" : "point", points.npoints, points.xpoints, points.ypoints};
    }

    /** A wide straight line would otherwise give the corners of its outline. */
    static FloatPolygon points(Roi roi) {
        return roi instanceof Line ? ((Line) roi).getFloatPoints() : roi.getFloatPolygon();
    }
}
