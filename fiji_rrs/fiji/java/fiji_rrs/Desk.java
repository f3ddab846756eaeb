package fiji_rrs;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.GUI;
import ij.gui.ImageCanvas;
import java.awt.EventQueue;
import java.awt.Point;
import java.awt.Rectangle;
import java.awt.Window;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Puts new windows beside the image, where ImageJ would pile them on top of it. */
final class Desk {
    private static final int GAP = 6;
    private static final int NARROWEST = 540; // of a table that still shows the neurites' length...
    private static final int SHORT_NAME = 8; // ...beside a name of so many letters
    private static final int LETTER = 10;
    private static final int WIDEST = 1000;
    private static final int LOWEST = 120;
    private static final int HIGHEST = 300;
    private static final int BAR = 110; // the height of ImageJ's own window, which stays in sight
    private static final double CLOSEST = 3; // the magnification beyond which pixels hide the shapes

    private Desk() {}

    /** An interrupt must not cut this short, or ROIs of the user's could be left out of the manager. */
    static void onEventThread(Runnable task) {
        if (EventQueue.isDispatchThread()) {
            task.run();
        } else {
            CompletableFuture.runAsync(task, EventQueue::invokeLater).join();
        }
    }

    /** With a small image magnified as far as both fit on the screen, unless the user has zoomed into it. */
    static void enlargeBeside(ImagePlus image, Window panel) {
        Window window = image.getWindow();
        Rectangle bounds = window.getBounds();
        ImageCanvas canvas = image.getCanvas();
        Rectangle screen = GUI.getMaxWindowBounds(window);
        int top = Math.max(screen.y, Math.min(window.getY(), screen.y + BAR));
        double wide = screen.width - panel.getWidth() - GAP - (window.getWidth() - canvas.getWidth());
        double high = screen.y + screen.height - top - (window.getHeight() - canvas.getHeight());
        double zoom = Math.min(Math.floor(2 * Math.min(wide / image.getWidth(), high / image.getHeight())) / 2, CLOSEST);
        if (zoom > canvas.getMagnification() && canvas.getSrcRect().width == image.getWidth()) {
            canvas.setMagnification(zoom);
            canvas.setSize((int) (zoom * image.getWidth()), (int) (zoom * image.getHeight()));
            window.pack();
            bounds = new Rectangle(new Point(bounds.x, top), window.getPreferredSize());
            window.setBounds(bounds);
        }
        if (bounds.x - GAP - panel.getWidth() >= screen.x) { // the tables are on the right
            int lowest = screen.y + screen.height - panel.getHeight();
            panel.setLocation(bounds.x - GAP - panel.getWidth(), Math.max(screen.y, Math.min(bounds.y, lowest)));
        } else {
            putBeside(window, bounds, panel);
        }
        window.repaint();
    }

    static void widen(Window window) {
        Rectangle screen = GUI.getMaxWindowBounds(window);
        int width = Math.max(window.getWidth(), Math.min(WIDEST, screen.width));
        int x = Math.max(screen.x, Math.min(window.getX(), screen.x + screen.width - width));
        window.setBounds(x, window.getY(), width, window.getHeight());
        window.validate();
    }

    static void putBeside(ImagePlus image, Window panel) {
        putBeside(image.getWindow(), image.getWindow().getBounds(), panel);
    }

    /** A window's own bounds lag behind a change, until the window manager has answered. */
    private static void putBeside(Window image, Rectangle bounds, Window panel) {
        Rectangle free = roomBeside(image, bounds, panel.getWidth());
        panel.setLocation(free.x, Math.max(free.y, Math.min(bounds.y, free.y + free.height - panel.getHeight())));
    }

    /** The tables lie one below the other, and the other windows in a row under them. */
    static void arrange(ImagePlus image, List<Window> tables, List<Window> others) {
        Window shown = image == null ? null : image.getWindow();
        int name = image == null ? 0 : image.getTitle().length();
        int width = Math.min(NARROWEST + LETTER * Math.max(name - SHORT_NAME, 0), WIDEST);
        if (shown == null) {
            tables.forEach(table -> table.setSize(Math.max(table.getWidth(), width), table.getHeight()));
            return;
        }
        Rectangle free = roomBeside(shown, shown.getBounds(), tables.isEmpty() ? others.get(0).getWidth() : width);
        int below = others.stream().mapToInt(Window::getHeight).max().orElse(0);
        int height = Math.max(LOWEST, Math.min(HIGHEST, (free.height - below) / Math.max(tables.size(), 1) - GAP));
        int y = free.y;
        for (Window table : tables) {
            table.setBounds(free.x, y, Math.min(free.width, WIDEST), height);
            table.validate();
            y += height + GAP;
        }
        int x = free.x;
        for (Window other : others) {
            int top = tables.isEmpty() ? Integer.MAX_VALUE : y;
            other.setLocation(
                    Math.min(x, free.x + free.width - other.getWidth()),
                    Math.max(free.y, Math.min(top, free.y + free.height - other.getHeight())));
            x += other.getWidth() + GAP;
        }
        if (free.intersects(shown.getBounds())) {
            shown.toFront();
        }
    }

    /** To the right of the image, which moves left for that if it must. On a small screen the two overlap. */
    private static Rectangle roomBeside(Window image, Rectangle bounds, int width) {
        Rectangle screen = GUI.getMaxWindowBounds(image);
        int right = screen.x + screen.width;
        int left = Math.max(screen.x, Math.min(bounds.x, right - width - GAP - bounds.width));
        if (left != bounds.x) {
            image.setBounds(left, bounds.y, bounds.width, bounds.height);
        }
        int x = Math.max(screen.x, Math.min(left + bounds.width + GAP, right - Math.min(width, NARROWEST)));
        Rectangle free = new Rectangle(x, screen.y, right - x, screen.height);
        Rectangle bar = IJ.getInstance() == null ? new Rectangle() : IJ.getInstance().getBounds();
        if (bar.intersects(free) && bar.getCenterY() < free.getCenterY()) {
            free.y = bar.y + bar.height + GAP;
            free.height = screen.y + screen.height - free.y;
        }
        return free;
    }
}
