package fiji_rrs;

import java.awt.Color;
import java.awt.Font;
import java.awt.GridBagConstraints;
import java.awt.GridBagLayout;
import java.awt.GridLayout;
import java.awt.Insets;
import java.awt.Window;
import java.awt.event.WindowAdapter;
import java.awt.event.WindowEvent;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import javax.swing.AbstractButton;
import javax.swing.BorderFactory;
import javax.swing.JButton;
import javax.swing.JComponent;
import javax.swing.JDialog;
import javax.swing.JPanel;
import javax.swing.JTextArea;
import javax.swing.JToggleButton;

/** The editor's panel, as fiji/editor/panel.py describes it. It never takes the keyboard from the image. */
final class Panel {
    private static final Font FONT = new Font(Font.SANS_SERIF, Font.PLAIN, 12);
    private static final Color WARNING = new Color(176, 32, 0);

    final JDialog window;
    private final Map<String, JComponent> parts = new HashMap<>();

    Panel(Window owner, Wire wire, Consumer<String> pressed) {
        window = new JDialog(owner, wire.text());
        window.setFocusableWindowState(false);
        window.setDefaultCloseOperation(JDialog.DO_NOTHING_ON_CLOSE);
        window.addWindowListener(new WindowAdapter() {
            @Override
            public void windowClosing(WindowEvent event) {
                pressed.accept("close");
            }
        });
        JPanel rows = new JPanel(new GridBagLayout());
        rows.setBorder(BorderFactory.createEmptyBorder(3, 6, 6, 6));
        GridBagConstraints place = new GridBagConstraints();
        place.gridx = 0;
        place.weightx = 1;
        place.fill = GridBagConstraints.HORIZONTAL;
        JPanel row = null;
        while (wire.hasMore()) {
            String kind = wire.text();
            String name = wire.text();
            String label = wire.text();
            String tip = wire.text();
            if (kind.equals("row") || kind.equals("group")) {
                place.insets = new Insets(kind.equals("group") ? 9 : 3, 0, 0, 0);
                rows.add(row = new JPanel(new GridLayout(1, 0, 3, 0)), place);
            } else {
                JComponent part = kind.equals("text") ? text(Integer.parseInt(label)) : button(kind, label, tip);
                if (part instanceof AbstractButton) {
                    ((AbstractButton) part).addActionListener(event -> pressed.accept(name));
                }
                part.setFont(FONT);
                parts.put(name, part);
                row.add(part);
            }
        }
        window.setContentPane(rows);
        window.pack();
        window.setResizable(false);
    }

    private static JComponent text(int lines) {
        JTextArea text = new JTextArea(lines, 1);
        text.setEditable(false);
        text.setLineWrap(true);
        text.setWrapStyleWord(true);
        text.setOpaque(false);
        text.setFont(FONT);
        text.setPreferredSize(text.getPreferredSize()); // so that no text moves the buttons
        text.setMinimumSize(text.getPreferredSize());
        return text;
    }

    private static JComponent button(String kind, String label, String tip) {
        AbstractButton button = kind.equals("toggle") ? new JToggleButton(label) : new JButton(label);
        button.setMargin(new Insets(3, 6, 3, 6));
        button.setToolTipText(tip.isEmpty() ? null : tip);
        button.setFont(FONT);
        button.setPreferredSize(button.getPreferredSize());
        button.setMinimumSize(button.getPreferredSize());
        return button;
    }

    /** Each part's name, text and state: plain, on, off or warning. */
    void update(Wire wire) {
        while (wire.hasMore()) {
            JComponent part = parts.get(wire.text());
            String text = wire.text();
            String state = wire.text();
            if (part instanceof JTextArea) {
                ((JTextArea) part).setText(text);
                part.setForeground(state.equals("warning") ? WARNING : window.getContentPane().getForeground());
            } else if (part != null) {
                AbstractButton button = (AbstractButton) part;
                button.setText(text.isEmpty() ? button.getText() : text);
                button.setSelected(state.equals("on"));
                button.setEnabled(!state.equals("off"));
            }
        }
    }
}
