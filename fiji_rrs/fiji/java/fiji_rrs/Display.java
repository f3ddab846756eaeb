package fiji_rrs;

import ij.IJ;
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
import ij.text.TextPanel;
import ij.text.TextWindow;
import java.awt.GraphicsEnvironment;
import java.awt.Window;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/** Shows tables, images and plots. */
final class Display {
    private static final String SOURCE = "rrs-source";
    private static final String ROW = "rrs-row ";
    private static final String NAME = "image";
    private static final String LENGTH = "neurite_length";

    private final List<Window> newTables = new ArrayList<>();
    private final List<Window> newOthers = new ArrayList<>();

    /** A command that is chosen while one of our plots is in front means the image that the plot is of. */
    static ImagePlus meant(ImagePlus image) {
        Object source = image == null ? null : image.getProperty(SOURCE);
        return source instanceof Integer ? WindowManager.getImage((Integer) source) : image;
    }

    /**
     * Results gains the rows, and any other table is replaced by them. An update opens no window and brings none to the
     * front, and in Results it overwrites the row that the image last had there.
     */
    void table(Wire wire, ImagePlus image) {
        String title = wire.text();
        boolean isUpdate = wire.text().equals("true");
        String name = wire.text();
        boolean isResults = title.equals("Results");
        ResultsTable table = isResults ? ResultsTable.getResultsTable() : new ResultsTable();
        int first = isResults && isUpdate ? lastRow(table, image, name) : table.size();
        int rows = wire.integer();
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
        for (int row = first; isResults && image != null && row < first + rows; row++) {
            image.setProperty(ROW + table.getStringValue(NAME, row), table.getValue(LENGTH, row));
        }
        Window window = WindowManager.getWindow(title);
        if (!isUpdate || (isResults && window != null)) {
            show(table, title);
        } else if (window instanceof TextWindow) {
            Desk.onEventThread(() -> refill(((TextWindow) window).getTextPanel(), table));
        }
    }

    /** The number of rows if there is none. Two images can have one name, so its length must be the image's too. */
    private static int lastRow(ResultsTable table, ImagePlus image, String name) {
        Object length = image.getProperty(ROW + name);
        for (int row = table.size() - 1; length != null && row >= 0; row--) {
            if (table.columnExists(NAME) && table.columnExists(LENGTH) && name.equals(table.getStringValue(NAME, row))
                    && length.equals(table.getValue(LENGTH, row))) {
                return row;
            }
        }
        return table.size();
    }

    /** ResultsTable.show would raise the window, which would then take the keys that are meant for the editor. */
    private static void refill(TextPanel panel, ResultsTable table) {
        panel.setColumnHeadings(table.getColumnHeadings());
        panel.clear();
        panel.setResultsTable(table);
        for (int row = 0; row < table.size(); row++) {
            panel.appendWithoutUpdate(table.getRowAsString(row));
        }
        panel.updateDisplay();
        panel.scrollToTop();
    }

    /** ImageJ's own Log is too narrow for a sentence. */
    static void log(String text) {
        boolean wasOpen = WindowManager.getWindow("Log") != null;
        IJ.log(text);
        Window log = WindowManager.getWindow("Log");
        if (!wasOpen && log != null) {
            Desk.onEventThread(() -> Desk.widen(log));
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

    static ImageProcessor plane(Wire wire) {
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
