package fiji_rrs;

import ij.ImagePlus;
import ij.WindowManager;
import ij.gui.Plot;
import ij.measure.Calibration;
import ij.measure.ResultsTable;
import ij.process.ByteProcessor;
import ij.process.ColorProcessor;
import ij.process.FloatProcessor;
import ij.process.ImageProcessor;
import ij.process.ShortProcessor;
import java.awt.GraphicsEnvironment;
import java.awt.Window;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Shows tables, images and plots. */
final class Display {
    private static final String SOURCE = "rrs-source";

    private final List<Window> newTables = new ArrayList<>();
    private final List<Window> newOthers = new ArrayList<>();
    private int ownRow = -1;

    /** A command that is chosen while one of our plots is in front means the image that the plot is of. */
    static ImagePlus meant(ImagePlus image) {
        Object source = image == null ? null : image.getProperty(SOURCE);
        return source instanceof Integer ? WindowManager.getImage((Integer) source) : image;
    }

    /**
     * Results gains the rows, and any other table is replaced by them. One that is only kept up to date is not opened,
     * and in Results it overwrites the row that this command added.
     */
    void table(Wire wire) {
        String title = wire.text();
        boolean isUpdate = wire.text().equals("true");
        String image = wire.text();
        boolean isResults = title.equals("Results");
        ResultsTable table = isResults ? ResultsTable.getResultsTable() : new ResultsTable();
        boolean isOwn = isUpdate && ownRow >= 0 && ownRow < table.size() && table.columnExists("image")
                && image.equals(table.getStringValue("image", ownRow));
        int first = isOwn ? ownRow : table.size();
        int rows = wire.integer();
        ownRow = isResults ? first : ownRow;
        while (table.size() < first + rows) {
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
        if (!isUpdate || WindowManager.getWindow(title) != null) {
            show(table, title);
        }
    }

    void openResults() {
        if (WindowManager.getWindow("Results") == null) {
            show(ResultsTable.getResultsTable(), "Results");
        }
    }

    private void show(ResultsTable table, String title) {
        if (!GraphicsEnvironment.isHeadless()) {
            boolean wasOpen = WindowManager.getWindow(title) != null;
            table.show(title);
            if (!wasOpen && WindowManager.getWindow(title) != null) {
                newTables.add(0, WindowManager.getWindow(title));
            }
        }
    }

    void opened(Window window) {
        if (window != null) {
            newOthers.add(window);
        }
    }

    /** Windows that were open before stay where the user has them. */
    void arrange(ImagePlus image) {
        if (!newTables.isEmpty() || !newOthers.isEmpty()) {
            Desk.onEventThread(() -> Desk.arrange(image, newTables, newOthers));
        }
        newTables.clear();
        newOthers.clear();
    }

    static void image(Wire wire, ImagePlus source) {
        String title = wire.text();
        boolean scaled = wire.text().equals("true");
        ImagePlus shown = new ImagePlus(title, plane(wire));
        if (scaled) {
            shown.copyScale(source);
        }
        shown.show();
    }

    /** The images of a folder take turns in one window. */
    static ImagePlus reviewed(Wire wire, ImagePlus earlier) {
        String title = wire.text();
        double[] scale = wire.doubles();
        double[] range = wire.doubles();
        ImageProcessor plane = plane(wire);
        plane.setMinAndMax(range[0], range[1]);
        ImagePlus shown = earlier != null ? earlier : new ImagePlus(title, plane);
        Calibration calibration = new Calibration();
        if (scale.length > 0) {
            calibration.pixelWidth = scale[0];
            calibration.pixelHeight = scale[1];
            calibration.setUnit("micron");
        }
        shown.setCalibration(calibration);
        if (earlier == null) {
            shown.show();
        } else {
            Desk.onEventThread(() -> shown.setProcessor(title, plane));
        }
        return shown;
    }

    private static ImageProcessor plane(Wire wire) {
        int depth = wire.integer();
        int width = wire.integer();
        int height = wire.integer();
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
        return plane;
    }

    void plot(Wire wire, ImagePlus source) {
        if (GraphicsEnvironment.isHeadless()) {
            return;
        }
        Plot plot = new Plot(wire.text(), wire.text(), wire.text());
        String legend = wire.text();
        while (wire.hasMore()) {
            String shape = wire.text();
            plot.setColor(wire.text());
            plot.setLineWidth(wire.integer());
            plot.add(shape, wire.doubles(), wire.doubles());
        }
        if (!legend.isEmpty()) {
            plot.setColor("black");
            plot.setLineWidth(1);
            plot.addLegend(legend, "top-right");
        }
        plot.setLimitsToFit(false);
        opened(plot.show());
        if (source != null) {
            plot.getImagePlus().setProperty(SOURCE, source.getID());
        }
    }
}
