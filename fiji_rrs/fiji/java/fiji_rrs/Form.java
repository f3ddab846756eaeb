package fiji_rrs;

import ij.IJ;
import ij.ImagePlus;
import ij.gui.GenericDialog;
import ij.gui.NonBlockingGenericDialog;
import java.awt.Button;
import java.awt.Checkbox;
import java.awt.Choice;
import java.awt.Component;
import java.awt.EventQueue;
import java.awt.Label;
import java.awt.Panel;
import java.awt.TextField;
import java.util.ArrayList;
import java.util.List;
import java.util.Vector;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.function.Supplier;

/** A dialog that Python describes. It runs beside the command, which waits for its events and previews meanwhile. */
final class Form {
    private static final int NOTE_WIDTH = 110; // in spaces, since the dialog cannot grow for a longer note

    private final BlockingQueue<String> events = new LinkedBlockingQueue<>();
    private final List<Supplier<Object>> values = new ArrayList<>();
    private final GenericDialog dialog;
    private final Label note;

    /** It lies beside the image, if there is one, so that it does not cover its own preview. */
    Form(Wire wire, ImagePlus image) {
        dialog = new NonBlockingGenericDialog(wire.text());
        Panel buttons = new Panel();
        while (wire.hasMore()) {
            String kind = wire.text();
            String label = wire.text();
            String value = wire.text();
            String[] choices = wire.text().split("\n");
            if (kind.equals("button")) {
                Button button = new Button(label);
                button.addActionListener(event -> events.add(value));
                buttons.add(button);
            } else {
                add(kind, label, value, choices);
            }
        }
        dialog.addMessage(String.format("%" + NOTE_WIDTH + "s", ""));
        note = (Label) dialog.getMessage();
        dialog.addPanel(buttons);
        if (image != null && image.getWindow() != null) {
            dialog.pack();
            Desk.putBeside(image, dialog);
        }
        Thread shower = new Thread(() -> {
            dialog.showDialog();
            events.add(dialog.wasOKed() ? "ok" : "cancel");
        }, "RRS dialog");
        shower.setDaemon(true);
        shower.start();
    }

    private void add(String kind, String label, String value, String[] choices) {
        if (kind.equals("message")) {
            dialog.addMessage(label);
        } else if (kind.equals("checkbox")) {
            dialog.addCheckbox(label, value.equals("yes"));
            Checkbox box = last(dialog.getCheckboxes());
            box.addItemListener(event -> events.add("changed"));
            values.add(() -> box.getState() ? "yes" : "no");
        } else if (kind.equals("choice")) {
            dialog.addChoice(label, choices, value);
            Choice choice = last(dialog.getChoices());
            choice.addItemListener(event -> events.add("changed"));
            values.add(choice::getSelectedItem);
        } else {
            if (kind.equals("slider")) {
                dialog.addSlider(label, 0, 1, Double.parseDouble(value), 0.01);
            } else if (kind.equals("folder")) {
                dialog.addDirectoryField(label, value);
            } else if (kind.equals("file")) {
                dialog.addFileField(label, value);
            } else {
                dialog.addStringField(label, value, kind.equals("long") ? 22 : 10);
            }
            TextField field = last(kind.equals("slider") ? dialog.getNumericFields() : dialog.getStringFields());
            field.addTextListener(event -> events.add("changed"));
            values.add(field::getText);
        }
    }

    @SuppressWarnings("unchecked")
    private static <T extends Component> T last(Vector<?> components) {
        return (T) components.lastElement();
    }

    boolean hasNews() {
        return !events.isEmpty();
    }

    void note(String text) {
        note.setText(text);
    }

    /** The next event, of which a run of changes is one, and then each field's value. */
    Object[] await() throws InterruptedException {
        IJ.showProgress(1.0);
        String event = events.take();
        while (event.equals("changed") && hasNews()) {
            event = events.take();
        }
        IJ.resetEscape();
        List<Object> reply = new ArrayList<>();
        reply.add(event);
        values.forEach(value -> reply.add(value.get()));
        return reply.toArray();
    }

    /** On the event thread, since any other would hold the dialog's lock while it waits for that thread. */
    void close() {
        EventQueue.invokeLater(() -> {
            if (dialog.isDisplayable()) {
                dialog.windowClosing(null); // also wakes the thread that shows it
            }
        });
    }
}
