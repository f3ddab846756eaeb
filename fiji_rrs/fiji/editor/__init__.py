"""RRS Edit Traces and RRS Review Results. Editor.java hands over the mouse and the keys, and draws what it is given."""
