package fiji_rrs;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.GUI;
import java.awt.EventQueue;
import java.awt.Rectangle;
import java.awt.Window;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Puts new windows beside the image, where ImageJ would pile them on top of it. */
final class Desk {
    private static final int GAP = 6;
    private static final int NARROWEST = 640; // of a table that still shows the neurites' length
    private static final int WIDEST = 900;
    private static final int LOWEST = 120;
    private static final int HIGHEST = 300;

    private Desk() {}

    /** An interrupt must not cut this short, or ROIs of the user's could be left out of the manager. */
    static void onEventThread(Runnable task) {
        if (EventQueue.isDispatchThread()) {
            task.run();
        } else {
            CompletableFuture.runAsync(task, EventQueue::invokeLater).join();
        }
    }

    static void putBeside(ImagePlus image, Window panel) {
        Rectangle free = roomBeside(image.getWindow(), panel.getWidth());
        panel.setLocation(free.x, Math.max(free.y, Math.min(image.getWindow().getY(), free.y + free.height - panel.getHeight())));
    }

    /** The tables lie one below the other, and the other windows in a row under them. */
    static void arrange(ImagePlus image, List<Window> tables, List<Window> others) {
        Window shown = image == null ? null : image.getWindow();
        if (shown == null) {
            tables.forEach(table -> table.setSize(Math.max(table.getWidth(), NARROWEST), table.getHeight()));
            return;
        }
        Rectangle free = roomBeside(shown, tables.isEmpty() ? others.get(0).getWidth() : NARROWEST);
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
    private static Rectangle roomBeside(Window image, int width) {
        Rectangle screen = GUI.getMaxWindowBounds(image);
        int right = screen.x + screen.width;
        int left = Math.max(screen.x, Math.min(image.getX(), right - width - GAP - image.getWidth()));
        if (left != image.getX()) {
            image.setLocation(left, image.getY());
        }
        int x = Math.max(screen.x, Math.min(left + image.getWidth() + GAP, right - width));
        Rectangle free = new Rectangle(x, screen.y, right - x, screen.height);
        Rectangle bar = IJ.getInstance() == null ? new Rectangle() : IJ.getInstance().getBounds();
        if (bar.intersects(free) && bar.getCenterY() < free.getCenterY()) {
            free.y = bar.y + bar.height + GAP;
            free.height = screen.y + screen.height - free.y;
        }
        return free;
    }
}
