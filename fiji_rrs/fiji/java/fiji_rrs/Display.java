package fiji_rrs;

import ij.ImagePlus;
import ij.gui.Plot;
import ij.measure.ResultsTable;
import ij.process.ByteProcessor;
import ij.process.ColorProcessor;
import ij.process.FloatProcessor;
import ij.process.ImageProcessor;
import ij.process.ShortProcessor;
import java.awt.GraphicsEnvironment;
import java.nio.ByteBuffer;

/** Shows tables, images and plots. */
final class Display {
    private Display() {}

    /** Results gains the rows. Any other table is replaced by them. */
    static void table(Wire wire) {
        String title = wire.text();
        ResultsTable table = title.equals("Results") ? ResultsTable.getResultsTable() : new ResultsTable();
        int first = table.size();
        int rows = wire.integer();
        for (int row = 0; row < rows; row++) {
            table.incrementCounter();
        }
        while (wire.hasMore()) {
            String column = wire.text();
            double[] numbers = wire.text().equals("numbers") ? wire.doubles() : null;
            for (int row = 0; row < rows; row++) {
                if (numbers == null) {
                    table.setValue(column, first + row, wire.text());
                } else {
                    table.setValue(column, first + row, numbers[row]);
                }
            }
        }
        if (!GraphicsEnvironment.isHeadless()) {
            table.show(title);
        }
    }

    static void image(Wire wire, ImagePlus source) {
        String title = wire.text();
        int depth = wire.integer();
        int width = wire.integer();
        int height = wire.integer();
        boolean scaled = wire.text().equals("true");
        ByteBuffer pixels = Wire.wrap(wire.bytes());
        ImageProcessor plane;
        if (depth == 8) {
            plane = new ByteProcessor(width, height, pixels.array());
        } else if (depth == 16) {
            plane = new ShortProcessor(width, height);
            pixels.asShortBuffer().get((short[]) plane.getPixels());
        } else if (depth == 24) {
            plane = new ColorProcessor(width, height);
            pixels.asIntBuffer().get((int[]) plane.getPixels());
        } else {
            plane = new FloatProcessor(width, height);
            pixels.asFloatBuffer().get((float[]) plane.getPixels());
        }
        plane.resetMinAndMax();
        ImagePlus shown = new ImagePlus(title, plane);
        if (scaled) {
            shown.copyScale(source);
        }
        shown.show();
    }

    static void plot(Wire wire) {
        if (GraphicsEnvironment.isHeadless()) {
            return;
        }
        Plot plot = new Plot(wire.text(), wire.text(), wire.text());
        while (wire.hasMore()) {
            String shape = wire.text();
            plot.setColor(wire.text());
            plot.setLineWidth(wire.integer());
            plot.add(shape, wire.doubles(), wire.doubles());
        }
        plot.setLimitsToFit(false);
        plot.show();
    }
}
