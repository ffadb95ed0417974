"""What ``replay`` says, tabulates and draws. All of it derives from its rows."""
